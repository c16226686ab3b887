import type { Backend } from '../../sql/backend.js';
import { KNOWN_VERSIONS } from '../../sql/keywords.generated.js';
import { arrayLiteral } from '../../sql/quote.js';
import { TABLE } from '../table.js';

/** Whether the tables of types and keywords describe this server. */
export function isKnownVersion({ serverVersion }: Backend): boolean {
  return serverVersion >= KNOWN_VERSIONS[0] && serverVersion <= KNOWN_VERSIONS[1];
}

/** Whether the server is sure to see the very characters that the proxy does, beyond ASCII too. */
export function readsUnicode(backend: Backend): boolean {
  return backend.setting('server_encoding') === 'UTF8' && ['UTF8', 'LATIN1'].includes(backend.encoding.name);
}

/** What local answers depend on, and the server does not report. */
export interface Session {
  /** `Backend.sessionChanges` when this was looked up. */
  readonly changes: number;
  /** `Backend.statementsRun` then, if the user has a function that may change a setting. */
  readonly statements: number | undefined;
  /** By `performance.now()`. */
  readonly expires: number;
  /** Whether literals, casts and the names of built-in types and collations mean what they do by default. */
  readonly hasDefaults: boolean;
  /** Whether the database's collation is byte order. */
  readonly sortsBytewise: boolean;
  /** The functions that the user has overloaded or hidden, or that the role may not run. */
  readonly doubtfulFunctions: readonly string[];
}

/** Whether these calls, and the literals around them, mean what they do by default. */
export function allows(
  { hasDefaults, doubtfulFunctions }: Session,
  calls: readonly { readonly name: string }[],
): boolean {
  return hasDefaults && !doubtfulFunctions.some((name) => calls.some((call) => call.name === name));
}

// The search path is what is in doubt, so every operator is qualified too. The user's objects have OIDs from 16384.
const [EQUALS, BELOW] = ['=', '<'].map((operator) => `OPERATOR(pg_catalog.${operator})`);

const HAS_DEFAULTS = `
      pg_catalog.current_setting('array_nulls')::pg_catalog.bool
  AND NOT pg_catalog.current_setting('quote_all_identifiers')::pg_catalog.bool
  AND NOT pg_catalog.current_setting('backslash_quote') ${EQUALS} 'off'
  AND pg_catalog.pg_collation_is_visible(950) AND pg_catalog.pg_collation_is_visible(951)
  AND NOT EXISTS (SELECT FROM pg_catalog.pg_type WHERE oid ${BELOW} 10000 AND NOT pg_catalog.pg_type_is_visible(oid))
  AND NOT EXISTS (SELECT FROM pg_catalog.pg_cast
                   WHERE 16383 ${BELOW} oid AND castsource ${BELOW} 10000 AND casttarget ${BELOW} 10000)`;

// Through JSON, since `datlocprovider` came in 15. Every locale of the builtin provider sorts by code point.
const SORTS_BYTEWISE = `
  SELECT provider ${EQUALS} 'b' OR provider ${EQUALS} 'c' AND datcollate ${EQUALS} ANY ('{C,POSIX}')
    FROM pg_catalog.pg_database AS d,
         COALESCE(pg_catalog.json_object_field_text(pg_catalog.to_json(d), 'datlocprovider'), 'c') AS provider
   WHERE datname ${EQUALS} pg_catalog.current_database()`;

// Argument types are not compared, so any namesake on the search path counts.
const DOUBTFUL_FUNCTIONS = `
  SELECT pg_catalog.string_agg(DISTINCT proname, ' ')
    FROM pg_catalog.pg_proc AS p JOIN pg_catalog.pg_namespace AS n ON n.oid ${EQUALS} pronamespace
   WHERE proname ${EQUALS} ANY ($1)
     AND CASE WHEN p.oid ${BELOW} 16384 THEN NOT pg_catalog.has_function_privilege(p.oid, 'EXECUTE')
              ELSE nspname ${EQUALS} ANY (pg_catalog.current_schemas(true)) END`;

// A body in standard SQL is kept as a tree, in which `set_config` is function 2078.
const HAS_SETTER = `
  EXISTS (SELECT FROM pg_catalog.pg_proc WHERE 16383 ${BELOW} oid
             AND COALESCE(prosqlbody::pg_catalog.text, prosrc) COLLATE pg_catalog."C" OPERATOR(pg_catalog.~*) $2)`;
const SETTER =
  /set_config|:funcid 2078 |pg_settings|search_path|array_nulls|backslash_quote|quote_all|set\s+(role|schema|session|local|all)/;

const LOOK_UP = {
  sql: `SELECT ${HAS_DEFAULTS}, (${SORTS_BYTEWISE}), (${DOUBTFUL_FUNCTIONS}), ${HAS_SETTER}`,
  parameters: [arrayLiteral(TABLE.filter(({ local }) => local).map(({ name }) => name)), SETTER.source],
};

/** Nothing tells of a reload of the server's configuration, or of another connection's DDL. */
const LIFETIME_MS = 10_000;

const sessions = new WeakMap<Backend, Session>();

/** What was last looked up, unless it may have changed since. */
export function knownSession(backend: Backend): Session | undefined {
  const session = sessions.get(backend);
  if (session?.changes !== backend.sessionChanges || performance.now() > session.expires) return undefined;
  return session.statements === undefined || session.statements === backend.statementsRun ? session : undefined;
}

/** A new connection is looked at too: its role, its database and the server all have defaults of their own. */
export async function lookUpSession(backend: Backend): Promise<Session> {
  const changes = backend.sessionChanges;
  const [hasDefaults, sortsBytewise, functions, hasSetter] = (await backend.run(LOOK_UP)).rows[0] ?? [];
  const session = {
    changes,
    statements: hasSetter === 't' ? backend.statementsRun : undefined,
    expires: performance.now() + LIFETIME_MS,
    hasDefaults: hasDefaults === 't',
    sortsBytewise: sortsBytewise === 't',
    doubtfulFunctions: functions?.split(' ') ?? [],
  };
  sessions.set(backend, session);
  return session;
}
