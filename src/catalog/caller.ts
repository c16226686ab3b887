import type { Backend } from '../sql/backend.js';

const oidOf = (catalog: string, column: string, name: string): string =>
  `(SELECT oid FROM pg_catalog.${catalog} WHERE ${column} OPERATOR(pg_catalog.=) ${name})`;

/**
 * An expression whose text stands for the database, the session's role and the current role.
 * It uses OIDs, so that one which is dropped and made again under its name is another.
 */
export const CALLER: string = `pg_catalog.concat_ws('/',
  ${oidOf('pg_database', 'datname', 'pg_catalog.current_database()')},
  ${oidOf('pg_roles', 'rolname', 'SESSION_USER')},
  ${oidOf('pg_roles', 'rolname', 'CURRENT_USER')})`;

/** Always asks, since a function can change the role unannounced. */
export async function callerOf(backend: Backend): Promise<string> {
  return (await backend.run({ sql: `SELECT ${CALLER}` })).rows[0]?.[0] ?? '';
}
