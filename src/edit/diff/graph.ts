import { each, type Work } from '../../sql/work.js';

const STEPS_PER_PAUSE = 256;

interface Visit<Node> {
  readonly node: Node;
  readonly index: number;
  /** The lowest index of an unplaced node that it leads to. */
  lowest: number;
  readonly ahead: Iterator<Node>;
  placed: boolean;
}

/**
 * Sorts nodes so that each follows its predecessors, and otherwise keeps their order. Nodes that wait for each other
 * come as one group. This is Tarjan's algorithm, with a stack of its own, since a chain can be deeper than the call stack.
 */
export function* components<Node>(
  nodes: readonly Node[],
  predecessorsOf: (node: Node) => readonly Node[],
): Work<Node[][]> {
  const places = new Map<Node, number>();
  yield* each(nodes, (node) => places.set(node, places.size));
  const visits = new Map<Node, Visit<Node>>();
  const path: Visit<Node>[] = [];
  const unplaced: Visit<Node>[] = [];
  const groups: Node[][] = [];
  const enter = (node: Node): void => {
    const index = visits.size;
    const visit = { node, index, lowest: index, ahead: predecessorsOf(node).values(), placed: false };
    visits.set(node, visit);
    path.push(visit);
    unplaced.push(visit);
  };
  for (const start of nodes) {
    if (!visits.has(start)) enter(start);
    for (let visit = path.at(-1); visit; visit = path.at(-1)) {
      const next = visit.ahead.next();
      if (!next.done) {
        const known = visits.get(next.value);
        if (!known && places.has(next.value)) enter(next.value);
        else if (known && !known.placed) visit.lowest = Math.min(visit.lowest, known.index);
        continue;
      }
      if (visit.index % STEPS_PER_PAUSE === 0) yield;
      path.pop();
      const caller = path.at(-1);
      if (caller) caller.lowest = Math.min(caller.lowest, visit.lowest);
      if (visit.lowest < visit.index) continue;
      const group = unplaced.splice(unplaced.lastIndexOf(visit));
      for (const member of group) member.placed = true;
      groups.push(group.map(({ node }) => node).sort((a, b) => (places.get(a) ?? 0) - (places.get(b) ?? 0)));
    }
  }
  return groups;
}
