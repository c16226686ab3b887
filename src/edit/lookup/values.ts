import { type Backend, PipelineError, type Query } from '../../sql/backend.js';
import { arrayElement, arrayLiteral } from '../../sql/quote.js';
import { mapPaced } from '../../sql/work.js';
import { PgError, SqlState } from '../../wire/error.js';
import type { Stored } from '../draft/values.js';
import type { PlanColumn } from '../plan/plan.js';
import { type Borrow, readOnly } from './read-only.js';

/** Classes of error that are about the connection or the moment, and not about a value. */
const CIRCUMSTANCE = /^(08|25|40|53|54000|55|57|58)/;
/** Characters in one query's values. They are encoded and sent with no pause. */
const MAX_LENGTH = 8 * 1024 * 1024;

// array_in calls the column's input function with its modifier, as an assignment does. A cast would cut a long value.
const CHECK = `
  SELECT pg_catalog.count(pg_catalog.array_in(pg_catalog.textout(literal), atttypid, atttypmod))
  FROM pg_catalog.pg_attribute, pg_catalog.unnest($3::pg_catalog.text[]) literal
  WHERE attrelid = $1::pg_catalog.oid AND attnum = $2::pg_catalog.int2 AND NOT attisdropped`;

const COLLATION = `
  SELECT pg_catalog.format(' COLLATE %s.%I', collnamespace::pg_catalog.regnamespace, collname)
  FROM pg_catalog.pg_attribute JOIN pg_catalog.pg_collation l ON l.oid = attcollation
  WHERE attrelid = $1::pg_catalog.oid AND attnum = $2::pg_catalog.int2`;

export interface Mistake {
  readonly index: number;
  readonly error: PgError;
}

/** The first of the values that the column's type rejects. */
export async function firstMistake(
  borrow: Borrow,
  column: PlanColumn,
  values: readonly Stored[],
): Promise<Mistake | undefined> {
  expectSendable(values);
  const query = (some: readonly Stored[]): Query => ({
    sql: CHECK,
    parameters: [...attributeOf(column), arrayLiteral(some.map((value) => `{${arrayElement(value)}}`))],
  });
  const attempt = (queries: readonly Query[]): Promise<Mistake | undefined> =>
    readOnly(borrow, (backend) => backend.pipeline(queries)).then(
      () => undefined,
      (error: unknown) => {
        if (!(error instanceof PipelineError) || CIRCUMSTANCE.test(error.code)) throw error;
        return { index: error.queryIndex, error };
      },
    );
  // One query clears them all. Only if it fails does each get its own, to tell which.
  const mistake = await attempt([query(values)]);
  return mistake && values.length > 1 ? attempt(values.map((value) => query([value]))) : mistake;
}

/** Each value's place in the order of the column's type and collation, or undefined if the type has no order. */
export async function ranks(
  borrow: Borrow,
  column: PlanColumn,
  values: readonly string[],
): Promise<number[] | undefined> {
  expectSendable(values);
  try {
    return await readOnly(borrow, (backend) => rank(backend, column, values));
  } catch (error) {
    if (error instanceof PgError && error.code === SqlState.undefinedFunction) return undefined;
    throw error;
  }
}

async function rank(backend: Backend, column: PlanColumn, values: readonly string[]): Promise<number[]> {
  const collation = (await backend.run({ sql: COLLATION, parameters: attributeOf(column) })).rows[0]?.[0] ?? '';
  const elements = await mapPaced(backend, values, arrayElement);
  const { rows } = await backend.run({
    sql: `SELECT pg_catalog.array_to_json(ARRAY(
            SELECT pg_catalog.dense_rank() OVER (ORDER BY value::${column.type.sql}${collation})
            FROM pg_catalog.unnest($1::pg_catalog.text[]) WITH ORDINALITY given (value, position) ORDER BY position))`,
    parameters: [`{${elements.join(',')}}`],
  });
  return JSON.parse(rows[0]?.[0] ?? '[]');
}

function attributeOf({ origin }: PlanColumn): string[] {
  return [String(origin?.source.table.oid ?? 0), String(origin?.attribute.number ?? 0)];
}

export function expectSendable(values: readonly Stored[]): void {
  if (values.reduce((length, value) => length + (value?.length ?? 0), 0) <= MAX_LENGTH) return;
  throw new PgError(SqlState.programLimitExceeded, `a look-up takes at most ${MAX_LENGTH} characters`);
}
