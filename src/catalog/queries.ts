import type { QueryResult } from '../sql/backend.js';

// In the catalog's queries every function, type and table is qualified, since the user may have one of the same name.
// An operator is bare only where pg_catalog has one for exactly those types.

/** The rows of a query that returns one JSON value in each. */
export function entriesOf<Entry>(result: QueryResult | undefined): Entry[] {
  return (result?.rows ?? []).map(([json]): Entry => JSON.parse(json ?? ''));
}

/** An expression for a relation's qualified name, given the aliases of its rows in pg_class and pg_namespace. */
export function tableName(relation: string, schema: string): string {
  const own = `${schema}.oid = pg_catalog.pg_my_temp_schema()`;
  return `pg_catalog.format('%I.%I', CASE WHEN ${own} THEN 'pg_temp' ELSE ${schema}.nspname END, ${relation}.relname)`;
}
