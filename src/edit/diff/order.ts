import type { Attribute, Table } from '../../catalog/tables.js';
import type { Draft } from '../draft/draft.js';
import type { Snapshot } from '../draft/snapshot.js';
import type { Action, Value } from '../draft/values.js';
import type { Write, WriteSet } from '../draft/writes.js';
import type { Cascade } from '../plan/plan.js';
import { components } from './graph.js';

/** What a write finds in some attributes and what it leaves there. Undefined for no record, a NULL or a DEFAULT. */
interface Shift {
  readonly write: Write;
  readonly from: string | undefined;
  readonly to: string | undefined;
}

/** Whether a write's cascade gives other records a new key. Any change gives a record a new address. */
function movesRecords({ action, source, assignments }: Write, { parent, child, referenced, links }: Cascade): boolean {
  const changed = ({ attribute }: { attribute: Attribute }): boolean => assignments.has(attribute);
  return (
    action === 'update' && source === parent && (child.key.version ? referenced.some(changed) : links.some(changed))
  );
}

/**
 * The best order that can be told from the result alone. Deletes come first and inserts last, so that
 * a unique value is free before another row takes it.
 */
export function likelyOrder(set: WriteSet, { plan, snapshot }: Draft): Write[] {
  const writes = set.all();
  const only = (wanted: Action): Write[] => writes.filter(({ action }) => action === wanted);
  // A record must be written while it still has its key, so before any cascade can change that.
  const isLate = (write: Write): boolean => plan.cascades.some((cascade) => movesRecords(write, cascade));
  const updates = only('update').sort((a, b) => Number(isLate(a)) - Number(isLate(b)));
  const ordered = byConstraints([...only('delete'), ...updates, ...only('insert')], snapshot);
  set.guardSharedKeys(ordered);
  return ordered;
}

/**
 * Orders writes so that none breaks a unique index, or a foreign key of a table to itself, that a
 * later one would have satisfied. Writes that are not known to depend on each other keep their order.
 */
function byConstraints(writes: readonly Write[], snapshot: Snapshot): Write[] {
  const predecessors = new Map<Write, Write[]>();
  const precede = (first: Write | undefined, second: Write | undefined): void => {
    if (!first || !second || first === second) return;
    if (!predecessors.has(second)) predecessors.set(second, []);
    predecessors.get(second)?.push(first);
  };
  for (const table of new Set(writes.map(({ source }) => source.table))) {
    const own = writes.filter(({ source }) => source.table === table);
    const shiftsOf = (numbers: readonly number[]): Shift[] => shifts(own, attributesOf(table, numbers), snapshot);
    const given = own.find(({ source }) => source.key.kind === 'given key')?.source.key.attributes;
    const unique = table.uniqueIndexes.map(({ numbers }) => numbers);
    for (const numbers of given ? [...unique, given.map(({ number }) => number)] : unique) {
      const all = shiftsOf(numbers);
      const vacating = indexBy(all, 'from');
      for (const { write, to } of all) precede(vacating.get(to), write);
    }
    for (const { referencing, referenced } of table.selfReferences) {
      const parents = shiftsOf(referenced);
      const deletes = parents.filter(({ write }) => write.action === 'delete');
      const [going, coming] = [indexBy(deletes, 'from'), indexBy(parents, 'to')];
      for (const { write, from, to } of shiftsOf(referencing)) {
        precede(write, going.get(from));
        precede(coming.get(to), write);
      }
    }
  }
  return predecessors.size > 0 ? components(writes, (write) => predecessors.get(write) ?? []).flat() : [...writes];
}

function attributesOf({ attributes }: Table, numbers: readonly number[]): Attribute[] {
  return numbers.flatMap((wanted) => attributes.filter(({ number }) => number === wanted));
}

/** An attribute that the result does not hold is taken to be the same in all rows, as a filter often makes it. */
function shifts(writes: readonly Write[], attributes: readonly Attribute[], snapshot: Snapshot): Shift[] {
  const sources = new Set(writes.map(({ source }) => source));
  const cells = new Map([...sources].map((source) => [source, new Map([...source.cells].map(([at, of]) => [of, at]))]));
  return writes.flatMap((write) => {
    const { action, source, assignments } = write;
    if (action === 'update' && !attributes.some((attribute) => assignments.has(attribute))) return [];
    const row = snapshot.get(write.row);
    const anyHeld = attributes.some((attribute) => cells.get(source)?.has(attribute));
    const old = (attribute: Attribute): Value | undefined => {
      const cell = cells.get(source)?.get(attribute);
      return cell === undefined ? undefined : (row?.exact[cell] ?? null);
    };
    // UNDO knows all of a deleted row, but must compare it with rows of which less is known.
    const fresh = (attribute: Attribute): Value | undefined => {
      const assigned = assignments.get(attribute);
      return assigned && (!anyHeld || cells.get(source)?.has(attribute)) ? assigned.value : old(attribute);
    };
    const [from, to] = [joined(attributes.map(old)), action === 'delete' ? undefined : joined(attributes.map(fresh))];
    return from === to ? [] : { write, from, to };
  });
}

function joined(values: readonly (Value | undefined)[]): string | undefined {
  const known = values.filter((value) => value !== undefined);
  return known.length > 0 && known.every((value) => typeof value === 'string') ? values.join('\0') : undefined;
}

function indexBy(all: readonly Shift[], side: 'from' | 'to'): Map<string | undefined, Write> {
  const index = new Map(all.map((shift) => [shift[side], shift.write]));
  index.delete(undefined);
  return index;
}
