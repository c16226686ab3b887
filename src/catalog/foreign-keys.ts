import type { Backend } from '../sql/backend.js';
import { entriesOf, type Lookup, lookUp, mayRead, oidArray, rootOf, tableName } from './queries.js';

export type ReferentialAction = 'no action' | 'restrict' | 'cascade' | 'set null' | 'set default';

export interface KeyColumn {
  readonly number: number;
  readonly name: string;
  /** Quoted where it has to be. */
  readonly sql: string;
  readonly notNull: boolean;
}

/** One end of a foreign key. The columns of the two ends pair up in order. */
export interface KeyEnd {
  readonly oid: number;
  /** The top of its tree of partitions, or itself. */
  readonly root: number;
  /** Qualified, and quoted where it has to be. */
  readonly sql: string;
  readonly partitioned: boolean;
  /** Whether the role may read every column. */
  readonly readable: boolean;
  readonly rowSecurity: boolean;
  readonly columns: readonly KeyColumn[];
  /** The quoted names of the columns of the table's primary key, if it has one. */
  readonly primaryKey: readonly string[];
}

export interface ForeignKey {
  readonly name: string;
  readonly referencing: KeyEnd;
  readonly referenced: KeyEnd;
  readonly onDelete: ReferentialAction;
  readonly onUpdate: ReferentialAction;
  /** The numbers of the columns that ON DELETE SET NULL or SET DEFAULT sets. */
  readonly setOnDelete: readonly number[];
  readonly deferrable: boolean;
  /** False while its triggers do not fire. */
  readonly enforced: boolean;
  /** Whether an index finds the rows that refer to a given one. */
  readonly indexed: boolean;
  /** Joins the aliases `referenced` and `referencing` as the key does. Null if the role may not use its operators. */
  readonly condition: string | null;
}

function keyEnd(table: string, numbers: string): string {
  return `(
    SELECT pg_catalog.to_json(entry) FROM (
      SELECT c.oid::pg_catalog.int8, ${tableName('c', 'n')} AS sql, c.relkind = 'p' AS partitioned,
             ${rootOf('c.oid')} AS root, ${mayRead('c', 'n')} AS readable,
             pg_catalog.row_security_active(c.oid) AS "rowSecurity",
             ARRAY(SELECT pg_catalog.json_build_object(
                            'number', attnum, 'name', attname, 'sql', pg_catalog.quote_ident(attname), 'notNull', attnotnull)
                   FROM pg_catalog.pg_attribute WHERE attrelid = c.oid AND attnum = ANY (${numbers})
                   ORDER BY pg_catalog.array_position(${numbers}, attnum)) AS columns,
             ARRAY(SELECT pg_catalog.quote_ident(attname) FROM pg_catalog.pg_constraint own
                   JOIN pg_catalog.pg_attribute ON attrelid = c.oid AND attnum = ANY (own.conkey)
                   WHERE own.conrelid = c.oid AND own.contype = 'p' ORDER BY attnum) AS "primaryKey"
      FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
      WHERE c.oid = ${table}) entry)`;
}

function action(code: string): string {
  return `CASE ${code} WHEN 'a' THEN 'no action' WHEN 'r' THEN 'restrict' WHEN 'c' THEN 'cascade'
                       WHEN 'n' THEN 'set null' ELSE 'set default' END`;
}

function operand(alias: string, attribute: string, type: string): string {
  return `pg_catalog.concat('${alias}.', pg_catalog.quote_ident(${attribute}.attname), (
    SELECT pg_catalog.format('::%s.%I', typnamespace::pg_catalog.regnamespace, typname)
    FROM pg_catalog.pg_type WHERE oid = ${type} AND oid <> ${attribute}.atttypid))`;
}

// As in the server's own checks: the key's operators, casts to what they take, and the referenced column's collation.
const CONDITION = `
  SELECT CASE WHEN pg_catalog.bool_and(pg_catalog.has_schema_privilege(oprnamespace, 'USAGE')
                                       AND pg_catalog.has_schema_privilege(COALESCE(collnamespace, oprnamespace), 'USAGE'))
         THEN pg_catalog.string_agg(pg_catalog.format('%s OPERATOR(%s.%s) %s%s',
           ${operand('referenced', 'p', 'oprleft')}, oprnamespace::pg_catalog.regnamespace, oprname,
           ${operand('referencing', 'f', 'oprright')},
           CASE WHEN collname IS NOT NULL
                THEN pg_catalog.format(' COLLATE %s.%I', collnamespace::pg_catalog.regnamespace, collname) END), ' AND ')
         END
  FROM pg_catalog.unnest(k.conpfeqop) WITH ORDINALITY parts (operator, part)
  JOIN pg_catalog.pg_operator o ON o.oid = parts.operator
  JOIN pg_catalog.pg_attribute p ON p.attrelid = k.confrelid AND p.attnum = k.confkey[part]
  JOIN pg_catalog.pg_attribute f ON f.attrelid = k.conrelid AND f.attnum = k.conkey[part]
  LEFT JOIN pg_catalog.pg_collation l ON l.oid = p.attcollation AND l.oid <> f.attcollation`;

/** `wanted` picks among the constraints `k`. Each partition at either end has a copy, whose original is `parent`. */
function foreignKeys({ serverVersion }: Backend, wanted: string, oids: readonly number[]): Lookup<ForeignKey[]> {
  const sql = `
    SELECT pg_catalog.to_json(entry) FROM (
      SELECT k.conname AS name, k.condeferrable AS deferrable, (${CONDITION}) AS condition,
             ${keyEnd('k.conrelid', 'k.conkey')} AS referencing, ${keyEnd('k.confrelid', 'k.confkey')} AS referenced,
             ${action('k.confdeltype')} AS "onDelete", ${action('k.confupdtype')} AS "onUpdate",
             ${serverVersion >= 15 ? 'COALESCE(k.confdelsetcols, k.conkey)' : 'k.conkey'} AS "setOnDelete",
             EXISTS (SELECT FROM pg_catalog.pg_trigger
                     WHERE tgconstraint = k.oid AND tgrelid = k.confrelid AND tgenabled <> 'D' AND (tgenabled = 'A'
                       OR (tgenabled = 'R') = (pg_catalog.current_setting('session_replication_role') = 'replica')))
               AS enforced,
             EXISTS (SELECT FROM pg_catalog.pg_index
                     WHERE indrelid = k.conrelid AND indisvalid AND indpred IS NULL
                       AND (indkey::pg_catalog.int2[])[0:pg_catalog.cardinality(k.conkey) - 1]
                           OPERATOR(pg_catalog.@>) k.conkey) AS indexed
      FROM pg_catalog.pg_constraint k LEFT JOIN pg_catalog.pg_constraint parent ON parent.oid = k.conparentid
      WHERE k.contype = 'f' AND (${wanted}) ORDER BY k.oid) entry`;
  return { queries: [{ sql, parameters: [oidArray(oids)] }], read: ([result]): ForeignKey[] => entriesOf(result) };
}

const GIVEN = 'ANY ($1::pg_catalog.oid[])';
const FROM_WHOLE_TABLE = 'parent.confrelid IS DISTINCT FROM k.confrelid';
const TO_WHOLE_TABLE = 'parent.conrelid IS DISTINCT FROM k.conrelid';

/** The foreign keys of some tables, and those that refer to them, oldest first. */
export async function loadForeignKeys(backend: Backend, oids: readonly number[]): Promise<ForeignKey[]> {
  const wanted = `k.conrelid = ${GIVEN} AND ${TO_WHOLE_TABLE} OR k.confrelid = ${GIVEN} AND ${FROM_WHOLE_TABLE}`;
  const [keys] = await lookUp(backend, foreignKeys(backend, wanted, oids));
  return keys;
}

const REACHED = `
  WITH RECURSIVE reached (oid) AS (
    SELECT pg_catalog.unnest($1::pg_catalog.oid[])
    UNION
    SELECT next.oid FROM reached, LATERAL (
      SELECT conrelid FROM pg_catalog.pg_constraint
      WHERE confrelid = reached.oid AND (confdeltype NOT IN ('a', 'r') OR confupdtype NOT IN ('a', 'r'))
      UNION ALL SELECT inhrelid FROM pg_catalog.pg_inherits WHERE inhparent = reached.oid) next (oid))
  SELECT oid FROM reached`;

/** Asks for every key that a change to these tables can set off, at any depth, once for each referenced partition. */
export function keysSetOff(backend: Backend, oids: readonly number[]): Lookup<ForeignKey[]> {
  return foreignKeys(backend, `k.confrelid = ANY (ARRAY(${REACHED})) AND ${FROM_WHOLE_TABLE}`, oids);
}
