import type { Backend, Query, TextRow } from '../../sql/backend.js';
import { Sql, sql } from '../../sql/text.js';
import { each, mapPaced, paced } from '../../sql/work.js';
import { PgError, SqlState } from '../../wire/error.js';
import type { Draft } from '../draft/draft.js';
import { notNow, RowError } from '../draft/error.js';
import { DEFAULT } from '../draft/values.js';
import { ROW_NUMBER } from '../plan/columns.js';
import type { Plan, PlanColumn } from '../plan/plan.js';
import { castFor, expectSameLocale, planned, stored } from './assignment.js';
import { Bindings, type Expression, type Scope } from './expression.js';
import { runReadOnly } from './read-only.js';
import { Relation } from './relation.js';

export interface Computed {
  readonly column: PlanColumn;
  readonly expression: Expression;
}

/** What the server is to work out for each row of an edit. */
export interface Question {
  readonly values: readonly Computed[];
  readonly where: Expression | undefined;
}

/** The rows among `numbers` that pass the condition. Each has its values, and then its number. */
export async function answer(
  backend: Backend,
  draft: Draft,
  numbers: readonly number[],
  question: Question,
  scope: Scope,
): Promise<TextRow[]> {
  const { plan } = draft;
  const checks: Query[] = [];
  for (const value of question.values) checks.push(await assignability(plan, value, scope));
  const bindings = new Bindings(scope);
  const relation = relationFor(plan, question);
  await expectSameLocale(
    backend,
    plan,
    relation.columns.flatMap((index) => plan.columns[index]?.type ?? []),
  );
  const select = selectOf(question, relation, bindings, await relation.arrays(backend, draft, numbers));
  const columns = question.values.map(({ column }) => column);
  const query = await bindings.query(stored(columns, select, 1));
  const rows = await runReadOnly(backend, checks, query).catch((error: unknown) => {
    throw withColumns(error, plan, relation);
  });
  await expectKnown(backend, draft, rows, relationFor(plan, { ...question, where: undefined }));
  return rows;
}

/** The rows among `numbers` for which a condition is true. */
export async function filter(
  backend: Backend,
  draft: Draft,
  numbers: number[],
  where: Expression | undefined,
  scope: Scope,
): Promise<number[]> {
  if (!where) return numbers;
  const rows = await answer(backend, draft, numbers, { values: [], where }, scope);
  // The server may give them in any order, as after a join with a sub-select.
  return (await mapPaced(backend, rows, ([number]) => Number(number))).sort((a, b) => a - b);
}

/** A statement in which the server finds the same types for the parameters as in `answer`. */
export function outline(plan: Plan, question: Question, bindings: Bindings): Sql {
  return selectOf(question, relationFor(plan, question), bindings);
}

function relationFor(plan: Plan, { values, where }: Question): Relation {
  return new Relation(plan, [...values.map(({ expression }) => expression), ...(where ? [where] : [])]);
}

function selectOf({ values, where }: Question, relation: Relation, bindings: Bindings, arrays?: string[]): Sql {
  const list = values.map(({ column, expression }) => castFor(column, bindings.render(expression)));
  const condition = where ? sql` WHERE (${bindings.render(where)})` : '';
  return sql`SELECT ${Sql.join([...list, ROW_NUMBER], ', ')} FROM ${relation.from(bindings, arrays)}${condition}`;
}

/** VALUES refuses what an UPDATE does, and a select list would take: aggregates, windows and sets. */
async function assignability(plan: Plan, { column, expression }: Computed, scope: Scope): Promise<Query> {
  const { origin, refusals } = column;
  const refusal = refusals.insert && refusals.update;
  if (!origin || refusal) {
    const message = `column "${column.name}" is read-only: ${refusal?.reason}`;
    throw new PgError(refusal?.code ?? SqlState.featureNotSupported, message);
  }
  const bindings = new Bindings(scope);
  const rows = new Relation(plan, [expression]).from(bindings);
  const source = bindings.render(expression);
  const typed = expression.untyped ? sql`CAST((${source}) AS ${column.type.sql})` : sql`(${source})`;
  const value = sql`SELECT "pgmeta value".* FROM ${rows}, LATERAL (VALUES (${typed})) "pgmeta value"`;
  const [table, name] = [origin.source.table.sql, origin.attribute.sql];
  const statement = refusals.update
    ? sql`INSERT INTO ${table} (${name}) ${value}`
    : sql`UPDATE ${table} AS "pgmeta target" SET ${name} = (${value}) WHERE false`;
  return planned(await bindings.query(statement));
}

function withColumns(error: unknown, { columns }: Plan, { name }: Relation): unknown {
  const unknown: readonly string[] = [SqlState.undefinedColumn, SqlState.undefinedTable];
  if (!(error instanceof PgError) || !unknown.includes(error.code) || error.details.position === undefined)
    return error;
  const names = [ROW_NUMBER, ...columns.map((column) => column.name)].join(', ');
  return error.with({ hint: `An expression sees the edit's rows as "${name}", with these columns: ${names}.` });
}

/** A default is computed by APPLY, so a value that is made from one would be a guess. */
async function expectKnown(backend: Backend, draft: Draft, rows: readonly TextRow[], read: Relation): Promise<void> {
  if (draft.changes.size === 0) return;
  for (const index of read.columns) {
    const column = draft.plan.columns[index];
    if (column?.origin?.attribute.default === null && column.origin.attribute.computed === null) continue;
    const check = (row: TextRow): void => {
      const number = Number(row.at(-1));
      if (draft.exactValue(number, index) !== DEFAULT) return;
      const message = `column "${column?.name}" of row ${number} is DEFAULT, which has no value before APPLY`;
      throw new RowError(notNow(message, 'Give it a value first, or leave the row out.'), number, index);
    };
    await paced(backend, each(rows, check));
  }
}
