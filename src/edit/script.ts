import type { Attribute } from '../catalog/tables.js';
import type { Backend } from '../sql/backend.js';
import { mapPaced } from '../sql/work.js';
import { PgError, SqlState } from '../wire/error.js';
import { ambiguousKey } from './apply/conflicts.js';
import { statementOf } from './diff/statements.js';
import { listRows } from './draft/error.js';
import { hasRecord, keyOf, type Row, recordId } from './draft/snapshot.js';
import type { Action } from './draft/values.js';
import type { Plan, Source } from './plan/plan.js';
import { readRecords, readResult } from './records/read.js';

/** A statement for each record in a result, with the values that it has now. It has no check for conflicts. */
export async function script(backend: Backend, plan: Plan, action: Action): Promise<string[]> {
  const sources = action === 'update' ? plan.sources : plan.target ? [plan.target] : [];
  const parts = sources
    .map((source) => ({ source, cells: action === 'delete' ? [] : assignable(plan, source, action) }))
    .filter(({ cells }) => action !== 'update' || cells.length > 0);
  if (parts.length === 0) {
    const reason = action === 'update' ? 'the result has no column that can be set' : plan.refusals[action]?.reason;
    throw new PgError(SqlState.featureNotSupported, `cannot make ${action.toUpperCase()} statements: ${reason}`);
  }

  const statements = new Map<string, string>();
  const rows = await readResult(backend, plan, { sql: plan.query, parameters: plan.parameters });
  for (const { source } of parts) await expectUniqueKey(backend, source, rows);
  const keyless: number[] = [];
  await mapPaced(backend, rows.entries(), ([index, row]) => {
    const present = parts.filter(({ source }) => hasRecord(source, row));
    if (present.length === 0) keyless.push(index + 1);
    for (const { source, cells } of present) {
      const key = keyOf(source, row);
      const assignments = new Map(
        cells.map(([column, attribute]) => [attribute, { value: row.exact[column] ?? null, row: index + 1, column }]),
      );
      const sql = `${statementOf({ action, row: index + 1, source, key, assignments, expected: new Map() })};`;
      // A join shows a record many times, but always with the same values.
      statements.set(`${plan.sources.indexOf(source)} ${recordId(source, key)}`, sql);
    }
  });
  if (keyless.length > 0) backend.notice(`no statement for ${listRows(keyless)}, where the key is NULL`);
  return [...statements.values()];
}

/** Nothing counts the rows that these statements change, and no index vouches for a given key, or for one in a child. */
async function expectUniqueKey(backend: Backend, source: Source, rows: readonly Row[]): Promise<void> {
  const { key, table } = source;
  if (key.version || (key.kind !== 'given key' && (table.kind === 'p' || table.family.length === 1))) return;
  const keys = rows.map((row) => keyOf(source, row));
  const ambiguous = (await readRecords(backend, source, keys, [])).findIndex((records) => records.length > 1);
  if (ambiguous >= 0) throw ambiguousKey(source, ambiguous + 1);
}

/** An update leaves the key alone, unless there is nothing else to set. */
function assignable({ columns }: Plan, { cells, key }: Source, action: Action): [number, Attribute][] {
  const shown = [...cells].filter(
    ([column, { computed }]) =>
      column < columns.length && (computed === null || (computed === 'identity' && action === 'insert')),
  );
  const besidesKey = shown.filter(([, attribute]) => !key.attributes.includes(attribute));
  return action === 'update' && besidesKey.length > 0 ? besidesKey : shown;
}
