import { type Attribute, storedTable, type Table } from '../../catalog/tables.js';
import { each, type Work } from '../../sql/work.js';
import type { Draft } from '../draft/draft.js';
import { keyOf, recordId, type Snapshot } from '../draft/snapshot.js';
import type { Value } from '../draft/values.js';
import type { Write, WriteSet } from '../draft/writes.js';
import type { Cascade, Plan, Source } from '../plan/plan.js';
import { components } from './graph.js';

/** Whether a write's cascade gives other records a new key. Any change gives a record a new address. */
function movesRecords({ source, assignments }: Write, { parent, child, referenced, links }: Cascade): boolean {
  return (
    source === parent && (child.key.version ? referenced : links).some(({ attribute }) => assignments.has(attribute))
  );
}

/** The updates of records that refer to one which their own row deletes, so that a cascade may delete them too. */
function* beforeCascade(writes: readonly Write[], { plan: { target, sources }, snapshot }: Draft): Work<Set<Write>> {
  const found = new Set<Write>();
  const oid = target && storedTable(target.table).oid;
  const children = sources.filter(({ table }) => {
    const stored = storedTable(table);
    return stored.oid !== oid && stored.foreignKeys.some((key) => key.table === oid);
  });
  if (!target || children.length === 0) return found;
  const deleted = new Set<string>();
  yield* each(writes, ({ action, key }) => action === 'delete' && deleted.add(recordId(target, key)));
  yield* each(deleted.size > 0 ? writes : [], (write) => {
    const row = children.includes(write.source) && snapshot.get(write.row);
    if (row && deleted.has(recordId(target, keyOf(target, row)))) found.add(write);
  });
  return found;
}

/**
 * The best order that can be told from the result alone. Deletes come first and inserts last, so that
 * a unique value is free before another row takes it.
 */
export function* likelyOrder(set: WriteSet, draft: Draft): Work<Write[]> {
  const { plan, snapshot } = draft;
  const writes = set.all();
  const early = yield* beforeCascade(writes, draft);
  const ranks: Record<Write['action'] | 'late', Write[]> = { delete: [], update: [], late: [], insert: [] };
  yield* each(writes, (write) => {
    // A record should be written while it still has its key, so before any cascade can change that.
    const late = write.action === 'update' && plan.cascades.some((cascade) => movesRecords(write, cascade));
    if (!early.has(write)) ranks[late ? 'late' : write.action].push(write);
  });
  const ordered = yield* byConstraints(
    [...early].concat(ranks.delete, ranks.update, ranks.late, ranks.insert),
    plan.sources,
    snapshot,
  );
  yield* set.guardSharedKeys(ordered);
  return ordered;
}

/** The columns whose change can move a write out of its turn. Undefined if the plan can do that whatever is changed. */
export function orderingColumns({ sources: [source], repeats, cascades }: Plan): number[] | undefined {
  if (!source || repeats || cascades.length > 0 || source.table.selfReferences.length > 0) return undefined;
  const unique = source.table.uniqueIndexes.flatMap(({ numbers }) => attributesOf(source.table, numbers));
  const ordering = new Set([...unique, ...source.key.attributes]);
  return [...source.cells].flatMap(([column, attribute]) => (ordering.has(attribute) ? column : []));
}

/** What a write finds in some attributes and what it leaves there. Undefined for no record, a NULL or a DEFAULT. */
interface Shift {
  readonly write: Write;
  readonly from: string | undefined;
  readonly to: string | undefined;
}

/**
 * Orders writes so that none breaks a unique index, or a foreign key of a table to itself, that a
 * later one would have satisfied. Writes that are not known to depend on each other keep their order.
 */
function* byConstraints(writes: Write[], sources: readonly Source[], snapshot: Snapshot): Work<Write[]> {
  const predecessors = new Map<Write, Write[]>();
  const precede = (first: Write | undefined, second: Write | undefined): void => {
    if (first && second && first !== second && !predecessors.get(second)?.push(first))
      predecessors.set(second, [first]);
  };
  for (const table of new Set(sources.map((source) => source.table))) {
    const own = sources.filter((source) => source.table === table);
    const shiftsOf = (numbers: readonly number[]): Work<Shift[]> =>
      shifts(writes, own, attributesOf(table, numbers), snapshot);
    const given = own.find(({ key }) => key.kind === 'given key')?.key.attributes;
    const unique = table.uniqueIndexes.map(({ numbers }) => numbers);
    for (const numbers of given ? [...unique, given.map(({ number }) => number)] : unique) {
      const all = yield* shiftsOf(numbers);
      const vacating = yield* indexBy(all, 'from');
      yield* each(all, ({ write, to }) => precede(vacating.get(to), write));
    }
    for (const { referencing, referenced } of table.selfReferences) {
      const parents = yield* shiftsOf(referenced);
      const deletes = parents.filter(({ write }) => write.action === 'delete');
      const [going, coming] = [yield* indexBy(deletes, 'from'), yield* indexBy(parents, 'to')];
      yield* each(yield* shiftsOf(referencing), ({ write, from, to }) => {
        precede(write, going.get(from));
        precede(coming.get(to), write);
      });
    }
  }
  return predecessors.size > 0 ? (yield* components(writes, (write) => predecessors.get(write) ?? [])).flat() : writes;
}

function attributesOf({ attributes }: Table, numbers: readonly number[]): Attribute[] {
  return numbers.flatMap((wanted) => attributes.filter(({ number }) => number === wanted));
}

/** An attribute that the result does not hold is taken to be the same in all rows, as a filter often makes it. */
function* shifts(
  writes: readonly Write[],
  sources: readonly Source[],
  attributes: readonly Attribute[],
  snapshot: Snapshot,
): Work<Shift[]> {
  const cellsOf = new Map(sources.map((source) => [source, new Map([...source.cells].map(([at, of]) => [of, at]))]));
  const found: Shift[] = [];
  yield* each(writes, (write) => {
    const { action, source, assignments } = write;
    const cells = cellsOf.get(source);
    if (!cells || (action === 'update' && !attributes.some((attribute) => assignments.has(attribute)))) return;
    const row = snapshot.get(write.row);
    const anyHeld = attributes.some((attribute) => cells.has(attribute));
    const old = (attribute: Attribute): Value | undefined => {
      const cell = cells.get(attribute);
      return cell === undefined ? undefined : (row?.exact[cell] ?? null);
    };
    // UNDO knows all of a deleted row, but must compare it with rows of which less is known.
    const fresh = (attribute: Attribute): Value | undefined => {
      const assigned = assignments.get(attribute);
      return assigned && (!anyHeld || cells.has(attribute)) ? assigned.value : old(attribute);
    };
    const [from, to] = [joined(attributes.map(old)), action === 'delete' ? undefined : joined(attributes.map(fresh))];
    if (from !== to) found.push({ write, from, to });
  });
  return found;
}

function joined(values: readonly (Value | undefined)[]): string | undefined {
  const known = values.filter((value) => value !== undefined);
  return known.length > 0 && known.every((value) => typeof value === 'string') ? values.join('\0') : undefined;
}

function* indexBy(all: readonly Shift[], side: 'from' | 'to'): Work<Map<string | undefined, Write>> {
  const index = new Map<string | undefined, Write>();
  yield* each(all, (shift) => index.set(shift[side], shift.write));
  index.delete(undefined);
  return index;
}
