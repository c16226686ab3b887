import type { Effects } from '../../catalog/effects.js';
import type { Attribute } from '../../catalog/tables.js';
import type { Backend } from '../../sql/backend.js';
import { sizeOfRow } from '../../sql/budget.js';
import { mapPaced } from '../../sql/work.js';
import { PgError } from '../../wire/error.js';
import { lostOnDelete, reinsertionRefusal, sideEffects } from '../diff/irreversible.js';
import { type Change, DELETION, deletionOf, updateOf, withUnjoined } from '../draft/changes.js';
import type { Draft } from '../draft/draft.js';
import { listRows } from '../draft/error.js';
import { SmallMap } from '../draft/small-map.js';
import { hasRecord, keyOf, type Row, type RowChanges, recordId, sizeBeyond } from '../draft/snapshot.js';
import type { Stored, Value } from '../draft/values.js';
import type { Write } from '../draft/writes.js';
import type { Plan, Source } from '../plan/plan.js';
import type { KeyValues } from '../records/keys.js';
import { childOid, mayNotFitEncoding, type Original, type Originals, restorable } from '../records/originals.js';
import { sameRecord } from './adopt.js';
import type { Done } from './execute.js';
import type { ReadBack } from './read-back.js';

/** An APPLY, as far as UNDO and a rollback need to know it. An edit holds on to it, so it keeps none of the writes. */
export interface Applied {
  readonly removed: ReadonlyMap<number, Original>;
  readonly inserted: readonly number[];
  readonly updated: readonly UpdatedCell[];
  /** The rows as they were before it. */
  readonly before: RowChanges;
  /** In a join, the rows with the records that they had before it, as it left those. */
  readonly after: Map<number, Row>;
  readonly backwards: boolean;
  /** A sentence for each thing that UNDO does not bring back. */
  readonly caveats: readonly string[];
  readonly bytes: number;
}

interface UpdatedCell {
  readonly row: number;
  readonly column: number;
  readonly old: Stored;
  /** In a join, the key of its record, which the row may no longer show. */
  readonly key: KeyValues | undefined;
}

/** What keeping a row or a cell takes beyond its text. */
const ENTRY_BYTES = 80;

export async function digest(
  backend: Backend,
  { plan, snapshot, backwards, changes }: Draft,
  done: readonly Done[],
  { fresh, former }: ReadBack,
  { originals, effects }: { originals: Originals; effects: Effects },
): Promise<Applied> {
  const before = new Map<number, Row | undefined>();
  const after = new Map<number, Row>();
  let bytes = 0;
  await mapPaced(backend, fresh, ([number, row]) => {
    const written = plan.sources.length > 1 && (former.get(number) ?? row);
    if (written) after.set(number, written);
    before.set(number, snapshot.get(number));
    bytes += ENTRY_BYTES + sizeBeyond(snapshot.get(number), row);
  });

  const removed = new Map<number, Original>();
  const inserted: number[] = [];
  const updated: UpdatedCell[] = [];
  const unkept = { tooLarge: [] as Write[], inClosedChild: [] as Write[] };
  await mapPaced(backend, done, ({ write, key: returned }) => {
    const { action, source, row: number } = write;
    const original = originals.get(write);
    bytes += ENTRY_BYTES + (original?.values ? sizeOfRow(original.values) : 0);
    if (action === 'insert') for (const row of [number, ...(write.others ?? [])]) inserted.push(row);
    if (action === 'delete' && original) {
      // A join may have shown the record in several rows, and all of them come back with it.
      const showing = plan.sources.length > 1 ? snapshot.showing(recordId(source, write.key)) : [];
      for (const row of showing)
        if (sameRecord(source, snapshot.get(row), snapshot.get(number))) removed.set(row, original);
      removed.set(number, original);
      if (!original.values) unkept.tooLarge.push(write);
      else if (original.table === source.table && childOid(write)) unkept.inClosedChild.push(write);
    }
    for (const [attribute, { row, column = -1 }] of action === 'update' ? write.assignments : []) {
      const old = valueIn(original, attribute) ?? write.expected.get(attribute)?.value ?? null;
      const written = changes.get(row)?.unjoined?.cells.has(column) ? undefined : after.get(row);
      const key = written ? keyOf(source, written) : (returned ?? []);
      updated.push({ row, column, old, key: plan.sources.length > 1 ? key : undefined });
      bytes += ENTRY_BYTES;
    }
  });
  const caveats = [...(removed.size > 0 ? lostOnDelete(plan, unkept) : []), ...sideEffects(effects)];
  return { removed, inserted, updated, before, after, backwards, caveats, bytes };
}

function valueIn(original: Original | undefined, { name }: Attribute): Stored | undefined {
  return original?.values?.[original.attributes.findIndex((attribute) => attribute.name === name)];
}

/** The changes that reverse an APPLY, and a sentence for each thing that they will not bring back. */
export async function invert(
  backend: Backend,
  draft: Draft,
  { removed, inserted, updated, before, after, caveats }: Applied,
): Promise<{ changes: Map<number, Change | undefined>; caveats: string[] }> {
  const { plan, snapshot } = draft;
  const changes = new Map<number, Change | undefined>();
  const lost = new Set<number>();
  const refusal = removed.size > 0 && reinsertionRefusal(plan);
  if (refusal) throw new PgError(refusal.code, `cannot insert a row: ${refusal.reason}`);
  const reinsertion = reinserter(plan, mayNotFitEncoding(backend));
  await mapPaced(backend, removed, ([number, original]) => {
    const old = before.get(number);
    if (old && original.values) changes.set(number, reinsertion(old, original));
  });
  await mapPaced(backend, inserted, (number) => {
    const current = snapshot.get(number);
    if (!current) return void lost.add(number);
    draft.checkDelete(number, current);
    changes.set(number, DELETION);
  });

  const shown = new Map<number, SmallMap<number, Value>>();
  const unjoined = new Map<number, SmallMap<number, Value>>();
  await mapPaced(backend, updated, ({ row, column, old, key }) => {
    const source = plan.columns[column]?.origin?.source as Source;
    const holds = (one: Row | undefined): boolean =>
      one !== undefined &&
      hasRecord(source, one) &&
      (!key || source.key.attributes.every((_, at) => keyOf(source, one)[at] === key[at]));
    // A row that is to come back is needed to carry what is staged on its other tables.
    const carried = snapshot.get(row) !== undefined || changes.has(row);
    const into = holds(snapshot.get(row)) ? shown : carried && holds(after.get(row)) ? unjoined : undefined;
    if (into) into.set(row, (into.get(row) ?? new SmallMap<number, Value>()).set(column, old));
    else lost.add(row);
  });
  await mapPaced(backend, shown, ([number, cells]) => {
    const update = updateOf(cells, snapshot.get(number)?.exact ?? []);
    // In a join, one row can have been inserted into one table and updated in another.
    changes.set(number, changes.get(number)?.action === 'delete' ? deletionOf(plan, update) : update);
  });
  await mapPaced(backend, unjoined, ([number, cells]) => {
    changes.set(number, withUnjoined(changes.get(number), { row: after.get(number) as Row, cells }));
  });
  const unreached = lost.size > 0 ? [`UNDO cannot reach ${listRows([...lost])}, no longer in the edit`] : [];
  return { changes, caveats: [...unreached, ...caveats] };
}

function reinserter({ columns, target }: Plan, ascii: boolean): (row: Row, original: Original) => Change {
  const wanted = new Set(target ? restorable(target.table) : []);
  // The key is held too where it is not shown. A column that is shown twice is written once.
  const held = [...(target?.cells ?? [])].filter(([, attribute]) => wanted.delete(attribute));
  const names = new Set(held.map(([, { name }]) => name));
  return (row, original) => {
    const cells = new Map<number, Value>();
    const unshown = new Map<Attribute, Stored>();
    for (const [cell, attribute] of held) {
      const value = valueIn(original, attribute) ?? row.exact[cell] ?? null;
      if (cell < columns.length) cells.set(cell, value);
      else unshown.set(attribute, value);
    }
    original.attributes.forEach((attribute, index) => {
      if (!names.has(attribute.name)) unshown.set(attribute, original.values?.[index] ?? null);
    });
    return { action: 'insert', cells, restores: { row, table: original.table, unshown, ascii } };
  };
}
