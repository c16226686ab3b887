import type { Backend, TextRow } from '../../sql/backend.js';
import { Sql, sql } from '../../sql/text.js';
import { mapPaced } from '../../sql/work.js';
import { stageBatch } from '../draft/batch.js';
import type { Draft } from '../draft/draft.js';
import type { Value } from '../draft/values.js';
import type { Plan, PlanColumn } from '../plan/plan.js';
import { castFor, planned, prepare, stored } from './assignment.js';
import { Bindings, type Expression, type Given, isExpression, type Scope } from './expression.js';
import { runReadOnly } from './read-only.js';

/** New rows: a list of them, or a query. Each has something for every one of `columns`. */
export type Insertion = { readonly columns: readonly number[] } & (
  | { readonly rows: readonly (readonly Given[])[] }
  | { readonly query: Expression }
);

/** Returns the number of new rows. */
export async function stageInsert(backend: Backend, draft: Draft, insertion: Insertion, scope: Scope): Promise<number> {
  draft.checkInsert();
  const { columns } = insertion;
  if ('rows' in insertion) draft.expectRoom(insertion.rows.length);
  const rows = await ('query' in insertion
    ? queried(backend, draft, columns, insertion.query, scope)
    : listed(backend, draft, columns, insertion.rows, scope));
  return stageBatch(backend, draft, async (batch) => {
    const add = (row: readonly Value[]): number =>
      batch.insert(new Map(columns.map((column, place) => [column, row[place] ?? null])));
    return (await mapPaced(backend, rows, add)).length;
  });
}

/** A statement in which the server finds the types of the parameters. */
export async function outlineInsert(
  backend: Backend,
  draft: Draft,
  insertion: Insertion,
  bindings: Bindings,
): Promise<Sql> {
  const { columns } = insertion;
  draft.checkInsert();
  if ('query' in insertion) return insertInto(draft, columns, bindings.render(insertion.query));
  return insertExpressions(backend, draft, columns, insertion.rows, bindings);
}

function columnsAt({ columns }: Plan, indexes: readonly number[]): PlanColumn[] {
  return indexes.flatMap((index) => columns[index] ?? []);
}

function insertInto(draft: Draft, indexes: readonly number[], rows: Sql): Sql {
  for (const index of indexes) draft.checkCell(draft.lastNumber + 1, index, null);
  const names = columnsAt(draft.plan, indexes).map(({ origin }) => origin?.attribute.sql);
  return sql`INSERT INTO ${draft.plan.target?.table.sql ?? ''} (${names.join(', ')}) ${rows}\n`;
}

async function queried(
  backend: Backend,
  draft: Draft,
  indexes: readonly number[],
  query: Expression,
  scope: Scope,
): Promise<TextRow[]> {
  const bindings = new Bindings(scope);
  const source = bindings.render(query);
  const check = planned(await bindings.query(insertInto(draft, indexes, source)));
  const columns = columnsAt(draft.plan, indexes);
  const names = columns.map((_, place) => `given${place}`);
  const list = columns.map((column, place) => castFor(column, `given${place}`));
  // One row too many is enough to be refused.
  const limit = String(Math.max(draft.room, 0) + 1);
  const select = sql`SELECT ${Sql.join(list, ', ')} FROM (${source}\n) AS given (${names.join(', ')}) LIMIT ${limit}`;
  return runReadOnly(backend, [check], await bindings.query(stored(columns, select)));
}

/** The server gets only the cells that are expressions. */
async function listed(
  backend: Backend,
  draft: Draft,
  indexes: readonly number[],
  given: readonly (readonly Given[])[],
  scope: Scope,
): Promise<Value[][]> {
  const columns = columnsAt(draft.plan, indexes);
  const prepared = await mapPaced(backend, given, (row) =>
    columns.map((column, place) => prepare(column, row[place] ?? null)),
  );
  const rows = await mapPaced(backend, prepared, (row) => row.map((cell) => (isExpression(cell) ? null : cell)));
  const wanted = columns.flatMap((column, place) =>
    prepared.some((row) => isExpression(row[place] ?? null)) ? { column, place } : [],
  );
  if (wanted.length === 0) return rows;

  const bindings = new Bindings(scope);
  const check = planned(await bindings.query(await insertExpressions(backend, draft, indexes, prepared, bindings)));
  const lists = await mapPaced(backend, prepared.entries(), ([index, row]) => {
    const cells = wanted.map(({ column, place }) => castFor(column, textOf(row[place], bindings) ?? 'NULL'));
    return sql`(${Sql.join([...cells, String(index)], ', ')})`;
  });
  const types = wanted.map(({ column }) => column);
  const query = await bindings.query(stored(types, sql`VALUES ${Sql.join(lists, ', ')}`, 1));
  await mapPaced(backend, await runReadOnly(backend, [check], query), (values) => {
    const index = Number(values.at(-1));
    const row = rows[index] ?? [];
    for (const [at, { place }] of wanted.entries()) row[place] ??= values[at] ?? null;
  });
  return rows;
}

function textOf(given: Given | undefined, bindings: Bindings): Sql | undefined {
  return given && isExpression(given) ? sql`(${bindings.render(given)})` : undefined;
}

/** The INSERT of those cells that are expressions. */
async function insertExpressions(
  backend: Backend,
  draft: Draft,
  indexes: readonly number[],
  rows: readonly (readonly Given[])[],
  bindings: Bindings,
): Promise<Sql> {
  const places = [...indexes.keys()].filter((place) => rows.some((row) => isExpression(row[place] ?? null)));
  const lists = await mapPaced(backend, rows, (row) => {
    const cells = places.map((place) => textOf(row[place], bindings) ?? 'DEFAULT');
    return sql`(${Sql.join(cells, ', ')})`;
  });
  const columns = indexes.filter((_, place) => places.includes(place));
  return insertInto(draft, columns, sql`VALUES ${Sql.join(lists, ', ')}`);
}
