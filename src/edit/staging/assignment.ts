import type { ValueSetting } from '../../catalog/settings.js';
import { type DataType, INTEGERS } from '../../catalog/types.js';
import type { Backend, Query } from '../../sql/backend.js';
import { quoteLiteral } from '../../sql/quote.js';
import { Sql, sql } from '../../sql/text.js';
import { canonical } from '../document/numbers.js';
import { notNow } from '../draft/error.js';
import type { Value } from '../draft/values.js';
import type { Plan, PlanColumn } from '../plan/plan.js';
import { currentSettings } from '../records/settings.js';
import { type Expression, type Given, isExpression } from './expression.js';

// A query cannot ask for the cast that an assignment makes. So the server first plans a real assignment, which
// refuses the types that do not go together. An explicit cast then differs only in cutting what is too long.

/** A value as it can be staged, or else the expression that gives it. */
export function prepare({ type }: PlanColumn, given: Given): Value | Expression {
  if (type.builtIn === 'bool' && (given === 'true' || given === 'false')) return given.charAt(0);
  if (typeof given !== 'object' || given === null || isExpression(given)) return given;
  const { kind, text } = given;
  if (kind === 'instant') return LOCAL_TIMES.includes(type.builtIn ?? '') ? constant(text, 'timestamptz') : text;
  if (INTEGERS.has(type.builtIn ?? '')) return asInteger(text);
  return isMoney(type) ? constant(text, kind === 'numbers' ? 'numeric[]' : 'numeric') : text;
}

/** An assignment gives these an instant's local time, where their input would take the text's own zone or drop it. */
const LOCAL_TIMES = ['timestamp', 'date', 'time', 'timetz'];

function constant(text: string, type: string): Expression {
  const source = Sql.from(`${quoteLiteral(text)}::pg_catalog.${type}`);
  return { kind: 'expression', source, parameters: [], references: [], untyped: false };
}

/** Drivers write a whole float as 12.0 or 1e+16, which an assignment takes and an integer's input refuses. */
function asInteger(text: string): string {
  const plain = /[.e]/i.test(text) ? canonical(text) : undefined;
  return plain && !plain.includes('e') ? plain : text;
}

/** The text of money is the locale's, in which a point may group thousands. Only a cast reads a number as one. */
function isMoney(type: DataType): boolean {
  return (type.element ?? type).builtIn === 'money';
}

/** The edit holds amounts of money as the locale of its EDIT wrote them, and another could read them as other amounts. */
export async function expectSameLocale(backend: Backend, plan: Plan, types: readonly DataType[]): Promise<void> {
  if (!types.some(({ settings }) => settings.includes('lc_monetary'))) return;
  const [current] = await currentSettings(backend, ['lc_monetary']);
  const opened = plan.settings.lc_monetary;
  if (current === opened) return;
  const hint = `SET lc_monetary = ${quoteLiteral(opened)} first, or open a new edit.`;
  throw notNow("cannot compute with the edit's money, since lc_monetary has changed", hint);
}

export function planned(statement: Query): Query {
  return { ...statement, sql: sql`EXPLAIN (COSTS OFF) ${statement.sql}` };
}

export function hasLength(type: DataType): boolean {
  return ['varchar', 'bpchar', 'bit', 'varbit'].includes((type.element ?? type).builtIn ?? '');
}

/** A result has only a domain's base type, so this comes from the table. */
function domainOf({ origin }: PlanColumn): string | undefined {
  return origin?.attribute.type.domain;
}

/**
 * Such a value goes through its type's input function, which refuses what a cast would cut, and reads '5' as five of an
 * interval's own unit.
 */
function mayBeCut(column: PlanColumn): boolean {
  const { type, origin } = column;
  const { kind, underDomain, builtIn } = type.element ?? type;
  const takesModifier = hasLength(type) || builtIn === 'interval';
  return (
    kind === 'composite' ||
    (takesModifier && (underDomain || !!domainOf(column) || !!origin?.attribute.hasTypeModifier))
  );
}

/** The first half of the conversion, which gives the values of all rows one type. */
export function castFor(column: PlanColumn, value: Sql | string): Sql {
  const { element, sql: type } = column.type;
  if ((element ?? column.type).kind === 'composite') {
    // Only a cast converts each field of a ROW, and only the input function refuses a field that is too long.
    const read = sql`CAST((${value}) AS pg_catalog.text)::${type}::pg_catalog.text`;
    return sql`CASE WHEN ${read} IS NOT NULL THEN CAST((${value}) AS ${type})::pg_catalog.text END`;
  }
  const text =
    element?.builtIn === 'varchar' || element?.builtIn === 'bpchar' ? 'pg_catalog.text[]' : 'pg_catalog.text';
  return sql`CAST((${value}) AS ${mayBeCut(column) ? text : type})`;
}

/** The second half: the column's length, scale and domain. Whether it may be NULL is for APPLY to find, as ever. */
function fitted(column: PlanColumn, value: string): string {
  const narrower = domainOf(column) ?? (column.origin?.attribute.hasTypeModifier ? column.declaredType : undefined);
  if (!mayBeCut(column) && !narrower) return value;
  const type = narrower ?? column.type.sql;
  const object = `pg_catalog.json_build_object('value', ${value}::pg_catalog.text)`;
  const read = `(SELECT value FROM pg_catalog.json_to_record(${object}) AS fitted (value ${type}))`;
  return `CASE WHEN ${value} IS NOT NULL THEN ${mayBeCut(column) ? read : `CAST(${value} AS ${type})`} END`;
}

const EXACT_OUTPUT: Partial<Record<ValueSetting, string>> = {
  DateStyle: `pg_catalog.set_config('DateStyle', 'ISO', true)`,
  IntervalStyle: `CASE WHEN pg_catalog.current_setting('IntervalStyle') OPERATOR(pg_catalog.=) 'sql_standard'
                  THEN pg_catalog.set_config('IntervalStyle', 'postgres', true) END`,
  extra_float_digits: `pg_catalog.set_config('extra_float_digits', '1', true)`,
  search_path: `pg_catalog.set_config('search_path', 'pg_catalog', true)`,
};

/**
 * A query for the values that `columns` would store. `select` has a column for each, as `castFor` makes it, and then
 * `extra` more. It runs under the user's settings, which change before its values are printed, so that none loses a digit.
 */
export function stored(columns: readonly PlanColumn[], select: Sql, extra = 0): Sql {
  const names = Array.from({ length: columns.length + extra }, (_, index) => `value${index}`);
  const list = names.map((name, index) => (columns[index] ? fitted(columns[index], name) : name));
  const query = sql`SELECT ${list.join(', ')} FROM (${select} OFFSET 0) AS computed (${names.join(', ')})`;
  const settings = new Set(columns.flatMap(({ type }) => type.settings));
  const changes = [...settings].flatMap((name) => EXACT_OUTPUT[name] ?? []);
  if (changes.length === 0) return query;
  return sql`WITH result AS MATERIALIZED (${query}) SELECT * FROM result
             WHERE (SELECT pg_catalog.concat(pg_catalog.count(*), ${changes.join(', ')}) FROM result) IS NOT NULL`;
}
