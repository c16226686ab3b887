import type { Backend } from '../../sql/backend.js';
import { KNOWN_VERSIONS } from '../../sql/keywords.generated.js';

/** Whether the tables of types and keywords describe this server. */
export function isKnownVersion({ serverVersion }: Backend): boolean {
  return serverVersion >= KNOWN_VERSIONS[0] && serverVersion <= KNOWN_VERSIONS[1];
}

/** Whether the server is sure to see the very characters that the proxy does, beyond ASCII too. */
export function readsUnicode(backend: Backend): boolean {
  return backend.setting('server_encoding') === 'UTF8' && ['UTF8', 'LATIN1'].includes(backend.encoding.name);
}

// Through JSON, since `datlocprovider` came in 15. Every locale of the builtin provider sorts by code point.
const DEFAULT_COLLATION_IS_BYTEWISE = `
  SELECT CASE COALESCE(pg_catalog.to_jsonb(d) ->> 'datlocprovider', 'c')
           WHEN 'c' THEN datcollate IN ('C', 'POSIX') WHEN 'b' THEN true ELSE false END
    FROM pg_catalog.pg_database AS d
   WHERE datname = pg_catalog.current_database()`;

const bytewiseDatabases = new WeakMap<Backend, boolean>();

/** A database's collation never changes, so this makes one trip for each connection. */
export async function sortsBytewise(backend: Backend): Promise<boolean> {
  let bytewise = bytewiseDatabases.get(backend);
  if (bytewise === undefined) {
    bytewise = (await backend.run({ sql: DEFAULT_COLLATION_IS_BYTEWISE })).rows[0]?.[0] === 't';
    bytewiseDatabases.set(backend, bytewise);
  }
  return bytewise;
}

/** A `search_path` with a schema before pg_catalog, where anyone's DDL can hide a built-in name. */
const CATALOG_NOT_FIRST = /,.*pg_catalog/is;

// A temporary table can hide a built-in type too.
const HAS_DEFAULTS = `
  SELECT pg_catalog.current_setting('array_nulls') = 'on'
     AND pg_catalog.current_setting('quote_all_identifiers') = 'off'
     AND pg_catalog.current_setting('search_path') !~* '${CATALOG_NOT_FIRST.source}'
     AND NOT EXISTS (SELECT FROM pg_catalog.pg_type
                      WHERE oid < 10000 AND typnamespace = 11 AND NOT pg_catalog.pg_type_is_visible(oid))`;

const lastChecks = new WeakMap<Backend, { readonly sessionChanges: number; readonly hasDefaults: boolean }>();

/** Whether `hasDefaultSession` is sure to hold, as far as can be told with no trip. 18 reports its `search_path`. */
export function looksUntouched(backend: Backend): boolean {
  return backend.sessionChanges === 0 && !CATALOG_NOT_FIRST.test(backend.setting('search_path') ?? '');
}

/**
 * Whether literals and type names mean what they do by default. The server does not report that,
 * so it is asked once after each statement that could have changed it.
 */
export async function hasDefaultSession(backend: Backend): Promise<boolean> {
  const { sessionChanges } = backend;
  const last = lastChecks.get(backend);
  if (last?.sessionChanges === sessionChanges) return last.hasDefaults;
  const hasDefaults = (await backend.run({ sql: HAS_DEFAULTS })).rows[0]?.[0] === 't';
  lastChecks.set(backend, { sessionChanges, hasDefaults });
  return hasDefaults;
}
