import type { Attribute } from './plan/tables.js';
import type { Write } from './writes.js';

/**
 * Orders the inserts or the deletes of a table that refers to itself, so that none breaks that
 * foreign key or is overtaken by its cascade. Writes that are not known to be related keep their order.
 */
export function inLineage(writes: readonly Write[]): readonly Write[] {
  const [first] = writes;
  if (!first || first.source.table.selfReferences.length === 0) return writes;
  const { attributes, selfReferences } = first.source.table;
  const numbered = (numbers: readonly number[]): Attribute[] =>
    numbers.flatMap((wanted) => attributes.filter(({ number }) => number === wanted));

  const predecessors = new Map(writes.map((write): [Write, Write[]] => [write, []]));
  for (const reference of selfReferences) {
    const [referencing, referenced] = [numbered(reference.referencing), numbered(reference.referenced)];
    const parents = new Map(writes.map((write) => [valuesOf(write, referenced), write]));
    parents.delete(undefined);
    for (const child of writes) {
      const parent = parents.get(valuesOf(child, referencing));
      if (parent && first.action === 'insert') predecessors.get(child)?.push(parent);
      else if (parent) predecessors.get(parent)?.push(child);
    }
  }

  // A chain of rows can be deeper than the call stack. A write is entered once, and placed when it is met again.
  const ordered = new Set<Write>();
  const stack = writes.toReversed();
  for (let write = stack.pop(); write; write = stack.pop()) {
    const before = predecessors.get(write);
    if (!predecessors.delete(write)) ordered.add(write);
    else stack.push(write);
    for (const other of before?.toReversed() ?? []) if (predecessors.has(other)) stack.push(other);
  }
  return [...ordered];
}

/** Undefined unless the write knows them all, and none is NULL. */
function valuesOf({ source, key, assignments, expected }: Write, attributes: readonly Attribute[]): string | undefined {
  const values = attributes.map(
    (attribute) =>
      (assignments.get(attribute) ?? expected.get(attribute))?.value ?? key[source.key.attributes.indexOf(attribute)],
  );
  return values.every((value) => typeof value === 'string') ? values.join('\0') : undefined;
}
