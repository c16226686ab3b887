import { type Table, userAttributes } from '../../catalog/tables.js';
import type { Backend } from '../../sql/backend.js';
import { arrayLiteral } from '../../sql/quote.js';
import { mapPaced } from '../../sql/work.js';
import { type Change, DELETION, updateOf } from '../draft/changes.js';
import type { Draft } from '../draft/draft.js';
import { listRows } from '../draft/error.js';
import type { Row, RowChanges } from '../draft/snapshot.js';
import type { Action, Value } from '../draft/values.js';
import type { Plan } from '../plan/plan.js';
import type { Done } from './execute.js';
import { childOid, restorable } from './restorable.js';
import { TRIGGER_BITS, USER_TRIGGER } from './triggers/disturbed.js';

/** An APPLY, as far as UNDO needs to know it. */
export interface Applied {
  readonly removals: readonly Done[];
  readonly inserted: readonly number[];
  /** The rows in which each column was updated. */
  readonly updated: ReadonlyMap<number, readonly number[]>;
  /** The rows as they were before it. */
  readonly before: RowChanges;
  readonly backwards: boolean;
}

/** Keeps no more of the writes than UNDO needs, since an edit holds on to it. */
export function digest(done: readonly Done[]): Pick<Applied, 'removals' | 'inserted' | 'updated'> {
  const removals: Done[] = [];
  const inserted: number[] = [];
  const updated = new Map<number, number[]>();
  for (const step of done) {
    const { action, row: number, assignments } = step.write;
    if (action === 'delete') removals.push(step);
    if (action === 'insert') inserted.push(number);
    if (action !== 'update') continue;
    for (const { row, column = -1 } of assignments.values()) {
      if (!updated.has(column)) updated.set(column, []);
      updated.get(column)?.push(row);
    }
  }
  return { removals, inserted, updated };
}

/** The changes that reverse an APPLY, and a sentence for each thing that they will not bring back. */
export async function invert(
  backend: Backend,
  draft: Draft,
  { removals, inserted, updated, before }: Applied,
): Promise<{ changes: Map<number, Change | undefined>; caveats: string[] }> {
  const changes = new Map<number, Change | undefined>();
  const oldValues = new Map<number, Map<number, Value>>();
  const lost = new Set<number>();
  await mapPaced(backend, removals, (step) => {
    const old = before.get(step.write.row);
    draft.checkInsert();
    if (old) changes.set(step.write.row, reinsertion(draft.plan, step, old));
  });
  await mapPaced(backend, inserted, (number) => {
    const current = draft.snapshot.get(number);
    if (current) {
      draft.checkDelete(number, current);
      changes.set(number, DELETION);
    } else lost.add(number);
  });
  for (const [column, numbers] of updated) {
    await mapPaced(backend, numbers, (row) => {
      const now = draft.snapshot.get(row);
      if (!now || draft.refusal(now, column)) lost.add(row);
      else oldValues.set(row, (oldValues.get(row) ?? new Map()).set(column, before.get(row)?.exact[column] ?? null));
    });
  }
  await mapPaced(backend, oldValues, ([number, cells]) => {
    changes.set(number, updateOf(cells, draft.snapshot.get(number)?.exact ?? []));
  });

  const caveats = lost.size > 0 ? [`UNDO cannot reach ${listRows([...lost])}, no longer in the edit`] : [];
  const strays = removals.filter(({ write, child }) => !child && childOid(write));
  if (strays.length > 0) {
    const rows = listRows(strays.map(({ write }) => write.row));
    caveats.push(`UNDO puts ${rows} into the parent table, since this role may not read and write the child`);
  }
  const { sources, columns, target } = draft.plan;
  const origins = [...updated.keys()].flatMap((column) => columns[column]?.origin ?? []);
  for (const table of new Set(sources.map((source) => source.table))) {
    const names = origins.filter(({ source }) => source.table === table).map(({ attribute }) => attribute.name);
    const actions = new Set<Action>(names.length > 0 ? ['update'] : []);
    if (table === target?.table && inserted.length > 0) actions.add('insert');
    if (table === target?.table && removals.length > 0) actions.add('delete');
    if (actions.has('delete')) caveats.push(...lostColumns(table));
    if (actions.size > 0) caveats.push(...(await sideEffects(backend, table, actions, names)));
  }
  return { changes, caveats };
}

function reinsertion({ columns }: Plan, { write: { source }, returned, child }: Done, row: Row): Change {
  const unshown = new Map(restorable(source.table).map((attribute, index) => [attribute, returned[index] ?? null]));
  const cells = new Map<number, Value>();
  columns.forEach(({ origin }, column) => {
    const value = origin?.source === source ? unshown.get(origin.attribute) : undefined;
    if (!origin || value === undefined) return;
    cells.set(column, value);
    unshown.delete(origin.attribute);
  });
  return {
    action: 'insert',
    cells,
    restores: { row, table: child?.table ?? source.table, unshown: new Map([...unshown, ...(child?.values ?? [])]) },
  };
}

function lostColumns(table: Table): string[] {
  if (table.kind === 'v') return [`UNDO cannot bring back columns that view ${table.sql} does not show`];
  const kept = restorable(table);
  const lost = userAttributes(table).filter((attribute) => attribute.computed === null && !kept.includes(attribute));
  const names = lost.map(({ sql }) => sql).join(', ');
  return names
    ? [`UNDO cannot bring back columns of ${table.sql} that this role may not read and insert: ${names}`]
    : [];
}

// Bits 4, 8 and 16 of tgtype are INSERT, DELETE and UPDATE. Actions "a" and "r" of a foreign key change nothing.
const SIDE_EFFECTS = `
  SELECT format('what foreign key %I did to %s by cascade', conname, conrelid::regclass)
  FROM pg_catalog.pg_constraint
  WHERE contype = 'f' AND confrelid = ANY ($1::oid[]) AND conparentid = 0
    AND ($2::int & 8 > 0 AND confdeltype NOT IN ('a', 'r') OR confupdtype NOT IN ('a', 'r')
         AND confkey OPERATOR(pg_catalog.&&)
             ARRAY(SELECT attnum FROM pg_catalog.pg_attribute WHERE attrelid = confrelid AND attname = ANY ($3::name[])))
  UNION
  SELECT format('the effects of trigger %I', tgname) FROM pg_catalog.pg_trigger
  WHERE tgrelid = ANY ($1::oid[]) AND ${USER_TRIGGER} AND tgtype & $2::int > 0
  UNION
  SELECT format('the effects of rule %I', rulename) FROM pg_catalog.pg_rewrite
  WHERE ev_class = ANY ($1::oid[]) AND $2::int & CASE ev_type WHEN '2' THEN 16 WHEN '3' THEN 4 WHEN '4' THEN 8 END > 0
  ORDER BY 1`;

async function sideEffects(
  backend: Backend,
  { family }: Table,
  actions: ReadonlySet<Action>,
  updatedColumns: readonly string[],
): Promise<string[]> {
  const bits = [...actions].reduce((all, action) => all | TRIGGER_BITS[action], 0);
  const { rows } = await backend.run({
    sql: SIDE_EFFECTS,
    parameters: [arrayLiteral(family.map(({ oid }) => String(oid))), String(bits), arrayLiteral(updatedColumns)],
  });
  return rows.map(([effect]) => `UNDO does not reverse ${effect}`);
}
