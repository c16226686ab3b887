import type { Query, TextRow } from '../../sql/backend.js';
import { arrayLiteral } from '../../sql/quote.js';
import { IS } from '../operators.js';
import type { Kind, ObjectName } from './name.js';

/** Objects that are created with another one. */
export type Dependent = 'row type' | 'array type' | 'multirange type' | 'constructor function' | 'TOAST table';

/** An object that has the name asked for. */
export interface Candidate {
  readonly oid: number;
  readonly kind: Exclude<Kind, 'routine'> | Dependent | 'aggregate' | 'object';
  /** Qualified, and with its argument types. */
  readonly name: string;
}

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
  return `CASE ${cases.join(' ')} ELSE 'object' END`;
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

/** It runs under the user's search path, so each name in it is qualified. */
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
      WHEN EXISTS (SELECT FROM pg_catalog.pg_depend WHERE classid ${IS} p.tableoid AND objid ${IS} p.oid
        AND deptype ${IS} 'i')
      THEN 'constructor function' ELSE ${byLetter('prokind', { fw: 'function', p: 'procedure', a: 'aggregate' })} END,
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

export function readCandidates(rows: readonly TextRow[]): Candidate[] {
  return rows.map(([oid, kind, name]) => ({ oid: Number(oid), kind, name }) as Candidate);
}
