import type { Attribute } from '../catalog/tables.js';
import type { Backend } from '../sql/backend.js';
import { sizeOfText } from '../sql/budget.js';
import { mapPaced } from '../sql/work.js';
import { PgError, SqlState } from '../wire/error.js';
import { statementOf } from './diff/statements.js';
import { listRows } from './draft/error.js';
import { hasRecord, keyOf, type Row, recordId } from './draft/snapshot.js';
import type { Action } from './draft/values.js';
import type { Plan, Source } from './plan/plan.js';
import { ambiguousKey } from './records/keys.js';
import { readRecords, readResult } from './records/read.js';

/** A source, and those of its cells that the statements assign. */
interface Part {
  readonly source: Source;
  readonly cells: readonly (readonly [column: number, attribute: Attribute])[];
}

/** Where the result first shows a record through one source. */
interface Sighting extends Part {
  readonly row: Row;
  readonly number: number;
}

const SIGHTING_BYTES = 250;

/** A statement for each record in a result, with the values that it has now. It has no check for conflicts. */
export async function script(backend: Backend, plan: Plan, action: Action): Promise<string[]> {
  const parts = partsOf(plan, action);
  const rows = await readResult(backend, plan, { sql: plan.query, parameters: plan.parameters });
  for (const { source } of parts) await expectUniqueKey(backend, plan, source, rows);
  backend.memory.charge(rows.length * parts.length * SIGHTING_BYTES, 'the script', 'Select fewer rows.');

  // A join shows a record many times, and a self join may show other columns of it on each side.
  const records = new Map<string, [Sighting, ...Sighting[]]>();
  const keyless: number[] = [];
  await mapPaced(backend, rows.entries(), ([index, row]) => {
    const present = parts.filter(({ source }) => hasRecord(source, row));
    if (present.length === 0) keyless.push(index + 1);
    for (const part of present) {
      const id = recordId(part.source, keyOf(part.source, row));
      const known = records.get(id);
      const sighting = { ...part, row, number: index + 1 };
      if (!known) records.set(id, [sighting]);
      else if (!known.some(({ source }) => source === part.source)) known.push(sighting);
    }
  });
  if (action !== 'delete') noteLeftOut(backend, plan, parts, action);
  if (keyless.length > 0) backend.notice(`no statement for ${listRows(keyless)}, where the key is NULL`);
  return mapPaced(backend, records.values(), (sightings) => {
    const statement = statementFor(action, sightings);
    backend.memory.charge(sizeOfText(statement), 'the script', 'Select fewer rows.');
    return statement;
  });
}

function partsOf({ sources, target, columns, refusals }: Plan, action: Action): Part[] {
  const assignable = ([column, { computed }]: [number, Attribute]): boolean =>
    action !== 'delete' && column < columns.length && (!computed || (computed === 'identity' && action === 'insert'));
  const parts = sources
    .filter((source) => action === 'update' || source === target)
    .map((source) => ({ source, cells: [...source.cells].filter(assignable) }))
    .filter(({ cells }) => action !== 'update' || cells.length > 0);
  if (parts.length > 0) return parts;
  const reason = action === 'update' ? 'the result has no column that can be set' : refusals[action]?.reason;
  throw new PgError(SqlState.featureNotSupported, `cannot make ${action.toUpperCase()} statements: ${reason}`);
}

function statementFor(action: Action, sightings: readonly [Sighting, ...Sighting[]]): string {
  const [{ source, row: first, number }] = sightings;
  const all = sightings.flatMap(({ cells, row }) =>
    cells.map(([column, attribute]) => [attribute, { value: row.exact[column] ?? null, row: number, column }] as const),
  );
  // An update leaves the key alone, unless there is nothing else to set.
  const besidesKey = all.filter(([attribute]) => !source.key.attributes.includes(attribute));
  const assignments = new Map(action === 'update' && besidesKey.length > 0 ? besidesKey : all);
  return `${statementOf({ action, row: number, source, key: keyOf(source, first), assignments, expected: new Map() })};`;
}

function noteLeftOut(backend: Backend, { columns }: Plan, parts: readonly Part[], action: 'update' | 'insert'): void {
  const assigned = new Set(parts.flatMap(({ cells }) => cells.map(([column]) => column)));
  for (const [column, { name, origin, refusals }] of columns.entries()) {
    // An UPDATE has the key in its WHERE.
    if (assigned.has(column) || (action === 'update' && origin?.source.keyCells.includes(column))) continue;
    backend.notice(`the statements leave out column "${name}": ${refusals[action]?.reason}`);
  }
}

/** Nothing counts the rows that these statements change, and no index vouches for a given key, or for one in a child. */
async function expectUniqueKey(backend: Backend, plan: Plan, source: Source, rows: readonly Row[]): Promise<void> {
  const { key, table } = source;
  if (key.version || (key.kind !== 'given key' && (table.kind === 'p' || table.family.length === 1))) return;
  const keys = rows.map((row) => keyOf(source, row));
  const ambiguous = (await readRecords(backend, plan, { source, keys, attributes: [] })).findIndex(
    (one) => one?.ambiguous,
  );
  if (ambiguous >= 0) throw ambiguousKey(source, ambiguous + 1);
}
