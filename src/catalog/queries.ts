import type { Backend, Query, QueryResult } from '../sql/backend.js';
import type { RangeVar } from '../sql/parser.js';
import { arrayLiteral, quoteName } from '../sql/quote.js';

// In the catalog's queries every function, type and table is qualified, since the user may have one of the same name.
// An operator is bare only where pg_catalog has one for exactly those types.

/** A question for the server that can share a round trip with others. */
export interface Lookup<Answer> {
  readonly queries: readonly Query[];
  read(results: readonly QueryResult[]): Answer;
}

/** Asks all the questions in one round trip. */
export async function lookUp<Answers extends unknown[]>(
  backend: Backend,
  ...lookups: { [Index in keyof Answers]: Lookup<Answers[Index]> }
): Promise<Answers> {
  const results = await backend.pipeline(lookups.flatMap(({ queries }) => queries));
  return lookups.map((lookup) => lookup.read(results.splice(0, lookup.queries.length))) as Answers;
}

/** The rows of a query that returns one JSON value in each. */
export function entriesOf<Entry>(result: QueryResult | undefined): Entry[] {
  return (result?.rows ?? []).map(([json]): Entry => JSON.parse(json ?? ''));
}

/** An expression for a relation's qualified name, given the aliases of its rows in pg_class and pg_namespace. */
export function tableName(relation: string, schema: string): string {
  const own = `${schema}.oid = pg_catalog.pg_my_temp_schema()`;
  return `pg_catalog.format('%I.%I', CASE WHEN ${own} THEN 'pg_temp' ELSE ${schema}.nspname END, ${relation}.relname)`;
}

/** An expression for whether the role may read every column of a relation, given the same aliases. */
export function mayRead(relation: string, schema: string): string {
  return `pg_catalog.has_schema_privilege(${schema}.oid, 'USAGE') AND pg_catalog.has_table_privilege(${relation}.oid, 'SELECT')`;
}

/** An expression for the top of a relation's tree of partitions, or for itself. */
export function rootOf(oid: string): string {
  return `COALESCE(pg_catalog.pg_partition_root(${oid})::pg_catalog.oid, ${oid})::pg_catalog.int8`;
}

export function oidArray(oids: Iterable<number>): string {
  return arrayLiteral([...new Set(oids)].map(String));
}

export function nameOf({ schemaname, relname = '' }: RangeVar): string {
  return schemaname === undefined ? quoteName(relname) : `${quoteName(schemaname)}.${quoteName(relname)}`;
}

/** The parameter that `RELATIONS` takes. */
export function nameArray(references: readonly RangeVar[]): string {
  return arrayLiteral([...new Set(references.map(nameOf))]);
}

/** An array of the relations that `$1` names, and of those behind each updatable view among them. */
export const RELATIONS = `ARRAY(
  WITH RECURSIVE relations (oid) AS (
    SELECT pg_catalog.to_regclass(given)::pg_catalog.oid FROM pg_catalog.unnest($1::pg_catalog.text[]) given
    UNION
    SELECT refobjid FROM relations
    JOIN pg_catalog.pg_rewrite r ON ev_class = relations.oid AND ev_type = '1'
    JOIN pg_catalog.pg_depend ON classid = r.tableoid AND objid = r.oid
    WHERE refclassid = 'pg_catalog.pg_class'::pg_catalog.regclass::pg_catalog.oid
      AND pg_catalog.pg_relation_is_updatable(ev_class, false) > 0)
  SELECT oid FROM relations)`;
