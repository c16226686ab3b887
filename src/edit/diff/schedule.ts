import type { Constraint } from '../../catalog/constraints.js';
import type { Backend } from '../../sql/backend.js';
import { mapPaced, paced, type Work } from '../../sql/work.js';
import type { Write } from '../draft/writes.js';
import { type Dependencies, findDependencies } from './dependencies.js';
import { components } from './graph.js';
import { type Group, partsOf } from './statements.js';
import type { Surroundings } from './surroundings.js';

/** The statements for some writes, in order. */
export interface Schedule {
  readonly groups: readonly Group[];
  readonly reordered: boolean;
  /** The constraints to defer while they run, as a list for SET CONSTRAINTS. */
  readonly deferred: string | undefined;
  /** Whether another order might work where this one fails. */
  readonly doubtful: boolean;
}

/** Beyond these the server takes too long to plan a ring's statement. */
const LARGEST_RING = { writes: 20_000, parts: 1000 };

/** Improves on a likely order with what only the server knows. */
export async function schedule(backend: Backend, writes: readonly Write[], around: Surroundings): Promise<Schedule> {
  const { before, unknown } = await findDependencies(backend, writes, around);
  const deferring = new Set(unknown.filter(({ deferrable }) => deferrable));
  const groups =
    before.size === 0
      ? await mapPaced(backend, writes, (one) => [one])
      : await paced(backend, sort(writes, before, deferring));
  const names = new Set([...deferring].flatMap((one) => (one.initiallyDeferred ? [] : (one.deferrable ?? []))));
  return {
    groups,
    reordered: before.size > 0,
    deferred: names.size > 0 ? [...names].join(', ') : undefined,
    doubtful: groups.length > 1 && (unknown.some((one) => !one.deferrable) || triggersMayObject(writes, around)),
  };
}

/** Adds to `deferring` the constraints that have to wait, for want of an order that satisfies them throughout. */
function* sort(writes: readonly Write[], before: Dependencies['before'], deferring: Set<Constraint>): Work<Group[]> {
  const sorted = (some: readonly Write[], holds: (constraint: Constraint) => boolean): Work<Write[][]> =>
    components(some, (write) => (before.get(write) ?? []).flatMap((one) => (holds(one.constraint) ? one.first : [])));
  const constraintsWithin = (cycle: readonly Write[]): Constraint[] => {
    const members = new Set(cycle);
    const dependencies = cycle.flatMap((write) => before.get(write) ?? []);
    return [...new Set(dependencies.filter(({ first }) => members.has(first)).map(({ constraint }) => constraint))];
  };
  const holds = (constraint: Constraint): boolean => !deferring.has(constraint);

  const groups: Group[] = [];
  for (const cycle of yield* sorted(writes, () => true)) {
    if (cycle.length === 1) {
      groups.push(cycle);
      continue;
    }
    for (const constraint of constraintsWithin(cycle)) if (constraint.deferrable) deferring.add(constraint);
    for (const ring of yield* sorted(cycle, holds)) {
      // A unique index is checked row by row, so one statement does not help there.
      const refers = constraintsWithin(ring).some((one) => holds(one) && one.kind === 'foreign key');
      const members = (yield* sorted(ring, (one) => holds(one) && one.kind !== 'foreign key')).flat();
      const parts = partsOf(members);
      const fits = members.length <= LARGEST_RING.writes && parts.length <= LARGEST_RING.parts;
      if (refers && fits && members.length > 1) groups.push(parts.flat());
      else for (const write of members) groups.push([write]);
    }
  }
  return groups;
}

/** There is no telling what a trigger does. This is a guess, and where it is wrong, only the usual order is tried. */
function triggersMayObject(writes: readonly Write[], { triggers, constraints }: Surroundings): boolean {
  const indexed = constraints.flatMap((one) => ('primary' in one && one.primary ? [] : one.columns));
  return (
    writes.length > 1 &&
    triggers.some(({ source, timing, initiallyDeferred }) => {
      const words = new Set(source.toLowerCase().split(/[^\p{L}\p{N}_]+/u));
      const raises = words.has('assert') || (words.has('raise') && !words.has('notice')) || words.has('exception');
      const sets = timing !== 'after' && indexed.some((column) => words.has(column.toLowerCase()));
      return !initiallyDeferred && (raises || sets);
    })
  );
}
