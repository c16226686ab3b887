import type { Attribute, Table } from '../../catalog/tables.js';
import type { Backend, Query } from '../../sql/backend.js';
import { arrayLiteral } from '../../sql/quote.js';
import { mapPaced } from '../../sql/work.js';
import { PgError, SqlState } from '../../wire/error.js';
import type { Row } from '../draft/snapshot.js';
import type { Stored } from '../draft/values.js';
import { wantedColumns } from '../plan/hidden-keys.js';
import { type Plan, type Source, typesOf } from '../plan/plan.js';
import { equals } from './conditions.js';
import { readExactly } from './settings.js';

export type KeyValues = readonly Stored[];

/** Runs the plan's query, or another with the same select list. */
export async function readResult(backend: Backend, plan: Plan, query: Query): Promise<Row[]> {
  const { columns, rows } = await readExactly(backend, query, typesOf(plan));
  if (columns.length === plan.width) return rows;
  const wanted = wantedColumns(columns, plan.columns.length, plan.width);
  if (wanted.length !== plan.width) throw outdated('the query no longer returns the same columns');
  return mapPaced(backend, rows, (row) => mapRow(row, (cells) => wanted.map((index) => cells[index] ?? null)));
}

/** Transforms both forms of a row, and keeps them one array if they are one. */
export function mapRow({ shown, exact }: Row, transform: (cells: readonly Stored[]) => Stored[]): Row {
  const cells = transform(shown);
  return { shown: cells, exact: exact === shown ? cells : transform(exact) };
}

/** A list of keys as an item for FROM, and the condition that joins it to `columns`. */
export function keyList(
  { key }: Source,
  keys: readonly KeyValues[],
  columns: readonly string[],
  parametersBefore = 0,
): { from: string; condition: string; parameters: string[] } {
  const arrays = key.attributes.map((_, part) => `$${parametersBefore + part + 1}::text[]`);
  const parts = key.attributes.map((_, part) => `part${part}`);
  const comparisons = key.attributes.map((attribute, part) =>
    equals(attribute, columns[part] ?? '', `"pgmeta keys".${parts[part]}::${attribute.type.sql}`),
  );
  return {
    from: `unnest(${arrays.join(', ')}) WITH ORDINALITY "pgmeta keys" (${parts.join(', ')}, position)`,
    condition: comparisons.join(' AND '),
    parameters: key.attributes.map((_, part) => arrayLiteral(keys.map((values) => values[part] ?? null))),
  };
}

/** For each key, some attributes of up to two records that have it now. A key's version is not checked if it is NULL. */
export async function readRecords(
  backend: Backend,
  source: Source,
  keys: readonly KeyValues[],
  attributes: readonly Attribute[],
): Promise<(readonly Row[])[]> {
  const { table, key } = source;
  const qualified = ({ sql }: Attribute): string => `record.${sql}`;
  const selected = [...attributes, ...(key.version ? [key.version] : key.attributes)];
  const { from, condition, parameters } = keyList(source, keys, key.attributes.map(qualified));
  const sql = `SELECT ${selected.map(qualified).join(', ')}, "pgmeta keys".position
               FROM ${from} JOIN ${table.sql} record ON ${condition}`;
  await expectSameTable(backend, table, sql, selected);
  const types = attributes.map(({ type }) => type);
  const { rows } = await readExactly(backend, { sql, parameters }, types);
  if (key.version) await expectSameFiles(backend, table);

  const records = new Array<readonly Row[]>(keys.length).fill([]);
  await mapPaced(backend, rows, (row) => {
    const index = Number(row.exact.at(-1)) - 1;
    const version = keys[index]?.[key.attributes.length] ?? null;
    if (version !== null && version !== row.exact[attributes.length]) return;
    const [first] = records[index] ?? [];
    records[index] = first ? [first, row] : [row];
  });
  return records;
}

/** Names can pass to other tables and columns. Describing takes a lock, so the answer holds until the commit. */
async function expectSameTable(backend: Backend, table: Table, sql: string, read: readonly Attribute[]): Promise<void> {
  const { columns = [] } = await backend.describe(sql).catch((error: unknown) => {
    const missing: readonly string[] = [SqlState.undefinedColumn, SqlState.undefinedTable];
    throw error instanceof PgError && missing.includes(error.code) ? altered(table) : error;
  });
  const same = ({ number }: Attribute, index: number): boolean =>
    columns[index]?.tableOid === table.oid && columns[index].attributeNumber === number;
  if (!read.every(same)) throw altered(table);
}

/** A column that was added after the table was read would be deleted unseen, and UNDO could not bring it back. */
export async function expectNoNewColumn(backend: Backend, table: Table): Promise<void> {
  const { rowCount } = await backend.run({
    sql: 'SELECT FROM pg_catalog.pg_attribute WHERE attrelid = $1::oid AND attnum > $2::int2 AND NOT attisdropped',
    parameters: [String(table.oid), String(table.attributes.at(-1)?.number ?? 0)],
  });
  if (rowCount > 0) throw altered(table);
}

function altered({ sql }: Table): PgError {
  return outdated(`${sql} was replaced or altered after it was read`);
}

async function expectSameFiles(backend: Backend, { family, sql }: Table): Promise<void> {
  const { rowCount } = await backend.run({
    sql: 'SELECT FROM unnest($1::oid[], $2::oid[]) known (relation, file) WHERE pg_relation_filenode(relation) <> file',
    parameters: [
      arrayLiteral(family.map(({ oid }) => String(oid))),
      arrayLiteral(family.map(({ file }) => String(file ?? 0))),
    ],
  });
  if (rowCount > 0) throw outdated(`${sql} has no key, and was rewritten after it was read, so its rows have moved`);
}

function outdated(message: string): PgError {
  return new PgError(SqlState.serializationFailure, message, {
    hint: 'Keep what you need of the DIFF, then DISCARD this edit and open a new one.',
  });
}
