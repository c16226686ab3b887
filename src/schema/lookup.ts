import type { Query, TextRow } from '../sql/backend.js';
import { arrayLiteral } from '../sql/quote.js';
import { PgError, SqlState } from '../wire/error.js';
import type { SchemaObject } from './model/index.js';

/** A kind of object, as SQL names it. */
export type Kind =
  | 'table'
  | 'foreign table'
  | 'view'
  | 'materialized view'
  | 'sequence'
  | 'index'
  | 'type'
  | 'domain'
  | 'function'
  | 'procedure'
  | 'routine';

/** What the user has asked for. */
export interface ObjectName {
  readonly kind: Kind | undefined;
  readonly schema: string | undefined;
  readonly name: string;
  /** Each as SQL, for a routine. */
  readonly argumentTypes: readonly string[] | undefined;
}

export interface Found {
  readonly oid: number;
  readonly model: SchemaObject['kind'];
  readonly isBuiltIn: boolean;
}

/** Objects with a name but no script. All but the last two come with another object. */
type Unscripted = 'row type' | 'array type' | 'multirange type' | 'constructor' | 'TOAST table' | 'aggregate' | 'other';

interface Candidate {
  readonly oid: number;
  readonly kind: Exclude<Kind, 'routine'> | Unscripted;
  /** Qualified, and with its argument types. */
  readonly name: string;
}

const MODELS: Readonly<Record<string, SchemaObject['kind']>> = {
  table: 'table',
  'foreign table': 'table',
  view: 'view',
  'materialized view': 'view',
  sequence: 'sequence',
  index: 'index',
  type: 'type',
  domain: 'domain',
  function: 'routine',
  procedure: 'routine',
};

/** The kinds that a word stands for besides its own. */
const ALSO: Readonly<Partial<Record<Kind, readonly Candidate['kind'][]>>> = {
  table: ['foreign table'],
  view: ['materialized view'],
  type: ['domain', 'row type', 'array type', 'multirange type'],
  function: ['aggregate', 'constructor'],
  routine: ['function', 'procedure', 'aggregate', 'constructor'],
};

/** The first OID that is not the server's own. */
const FIRST_NORMAL_OID = 16384;

// This query runs under the user's search path, so each name in it is qualified.
const IS = 'OPERATOR(pg_catalog.=)';

function named(prefix: string, visibility: string): string {
  return `${prefix}name ${IS} $1::pg_catalog.name AND CASE
    WHEN $2::pg_catalog.name IS NULL THEN pg_catalog.${visibility}(oid)
    WHEN $2 ${IS} 'pg_temp' THEN ${prefix}namespace ${IS} pg_catalog.pg_my_temp_schema()
    ELSE ${prefix}namespace ${IS} (SELECT n.oid FROM pg_catalog.pg_namespace n WHERE nspname ${IS} $2) END`;
}

function fullName(prefix: string): string {
  return `pg_catalog.format('%s.%I', ${prefix}namespace::pg_catalog.regnamespace, ${prefix}name)`;
}

function byLetter(letter: string, kinds: Readonly<Record<string, Candidate['kind']>>): string {
  const cases = Object.entries(kinds).map(
    ([letters, kind]) => `WHEN ${letter} ${IS} ANY ('{${[...letters]}}') THEN '${kind}'`,
  );
  return `CASE ${cases.join(' ')} ELSE 'other' END`;
}

const ASKED_TYPES = `ARRAY(SELECT pg_catalog.to_regtype(type)::pg_catalog.oid FROM pg_catalog.unnest($3) type)`;
const RELATION_KINDS = {
  rp: 'table',
  f: 'foreign table',
  v: 'view',
  m: 'materialized view',
  S: 'sequence',
  iI: 'index',
  t: 'TOAST table',
} as const;

const CANDIDATES = `
  SELECT oid, ${byLetter('relkind', RELATION_KINDS)}, ${fullName('rel')}
  FROM pg_catalog.pg_class
  WHERE ${named('rel', 'pg_table_is_visible')} AND NOT relkind ${IS} 'c' AND $3::pg_catalog.text[] IS NULL
  UNION ALL
  SELECT oid, CASE
      WHEN (SELECT NOT relkind ${IS} 'c' FROM pg_catalog.pg_class c WHERE c.oid ${IS} typrelid) THEN 'row type'
      WHEN (SELECT e.typarray ${IS} t.oid FROM pg_catalog.pg_type e WHERE e.oid ${IS} t.typelem) THEN 'array type'
      WHEN NOT typisdefined THEN 'type'
      ELSE ${byLetter('typtype', { bcer: 'type', d: 'domain', m: 'multirange type' })} END, ${fullName('typ')}
  FROM pg_catalog.pg_type t WHERE ${named('typ', 'pg_type_is_visible')} AND $3 IS NULL
  UNION ALL
  SELECT oid, CASE
      WHEN EXISTS (SELECT FROM pg_catalog.pg_depend WHERE classid ${IS} p.tableoid AND objid ${IS} p.oid AND deptype ${IS} 'i')
      THEN 'constructor' ELSE ${byLetter('prokind', { fw: 'function', p: 'procedure', a: 'aggregate' })} END,
    pg_catalog.format('%s(%s)', ${fullName('pro')}, pg_catalog.oidvectortypes(proargtypes))
  FROM pg_catalog.pg_proc p
  WHERE ${named('pro', 'pg_function_is_visible')} AND ($3 IS NULL
    OR ARRAY(SELECT pg_catalog.unnest(proargtypes)) ${IS} ${ASKED_TYPES}
    OR prokind ${IS} 'p' AND proallargtypes ${IS} ${ASKED_TYPES})
  ORDER BY 2, 3`;

/** Reads the catalogs alone, so it needs no privilege on the schema. */
export function candidatesQuery({ name, schema, argumentTypes }: ObjectName): Query {
  return { sql: CANDIDATES, parameters: [name, schema ?? null, argumentTypes ? arrayLiteral(argumentTypes) : null] };
}

/** Takes the rows of `candidatesQuery`. */
export function choose(asked: ObjectName, rows: readonly TextRow[]): Found {
  const all = rows.map(([oid, kind, name]) => ({ oid: Number(oid), kind, name }) as Candidate);
  const { kind } = asked;
  const matching = all.filter((found) => !kind || found.kind === kind || ALSO[kind]?.includes(found.kind));
  // A table called "log" is not in doubt for the server's function of that name, nor for its own row type.
  const own = preferring(matching, ({ oid }) => oid >= FIRST_NORMAL_OID);
  const [first, ...others] = preferring(
    own,
    (found) => Object.hasOwn(MODELS, found.kind) || found.kind === 'aggregate',
  );
  if (!first) throw notFound(asked, all);
  if (others.length > 0) throw ambiguous(asked, [first, ...others]);
  const model = Object.hasOwn(MODELS, first.kind) ? MODELS[first.kind] : undefined;
  if (!model) throw unscripted(first);
  return { oid: first.oid, model, isBuiltIn: first.oid < FIRST_NORMAL_OID };
}

function preferring(candidates: readonly Candidate[], test: (candidate: Candidate) => boolean): readonly Candidate[] {
  return candidates.some(test) ? candidates.filter(test) : candidates;
}

function written({ schema, name, argumentTypes }: ObjectName): string {
  return `"${schema === undefined ? '' : `${schema}.`}${name}"${argumentTypes ? ' with those argument types' : ''}`;
}

function choices(candidates: readonly Candidate[]): string {
  return candidates.map(({ kind, name }) => `${kind.toUpperCase()} ${name}`).join('\n');
}

function notFound(asked: ObjectName, namesakes: readonly Candidate[]): PgError {
  const others = namesakes.filter(({ kind }) => Object.hasOwn(MODELS, kind));
  const elsewhere = asked.schema === undefined ? 'If it is not on the search path, give its schema.' : undefined;
  const kind = asked.kind ?? (asked.argumentTypes ? 'routine' : 'object');
  return new PgError(SqlState.undefinedObject, `${kind} ${written(asked)} does not exist`, {
    hint: others.length > 0 ? `These have that name:\n${choices(others)}` : elsewhere,
  });
}

function ambiguous(asked: ObjectName, candidates: readonly Candidate[]): PgError {
  const areRoutines = candidates.every(({ kind }) => ALSO.routine?.includes(kind));
  return new PgError(
    areRoutines ? SqlState.ambiguousFunction : SqlState.ambiguousAlias,
    `name ${written(asked)} is ambiguous`,
    {
      detail: `It could be:\n${choices(candidates)}`,
      hint: 'Ask for one of these.',
    },
  );
}

function unscripted({ kind, name }: Candidate): PgError {
  if (kind === 'aggregate' || kind === 'other') {
    return new PgError(
      SqlState.featureNotSupported,
      `DDL cannot write the script of ${kind === 'other' ? '' : 'aggregate '}${name}`,
      {
        hint: 'It takes a table, view, materialized view, sequence, index, type, domain, function or procedure.',
      },
    );
  }
  const whole = { 'row type': 'its table or view', 'array type': 'its element type', 'TOAST table': 'its table' }[
    kind as string
  ];
  return new PgError(SqlState.wrongObjectType, `${kind} ${name} has no script of its own`, {
    hint: `It is created with ${whole ?? 'its range type'}. Ask for that.`,
  });
}
