import { withRelationsBehind } from './effects.js';
import { entriesOf, type Lookup, oidArray } from './queries.js';

/** A rule that holds between the rows of tables, so that the order of statements matters to it. */
export type Constraint = IndexConstraint | ReferenceConstraint;

interface Common {
  readonly table: number;
  /** The names of the columns that it reads. */
  readonly columns: readonly string[];
  /** The name that SET CONSTRAINTS knows it by, if it can wait for the commit. */
  readonly deferrable: string | null;
  readonly initiallyDeferred: boolean;
}

/** A unique index or an exclusion constraint. Two rows collide if both meet the predicate and all parts match. */
export interface IndexConstraint extends Common {
  readonly kind: 'unique' | 'exclusion';
  readonly primary: boolean;
  readonly parts: readonly { readonly expression: string; readonly operator: string }[];
  readonly predicate: string | null;
  readonly nullsMatch: boolean;
}

export interface ReferenceConstraint extends Common {
  readonly kind: 'foreign key';
  readonly referenced: number;
  readonly referencedColumns: readonly string[];
}

function columnNames(table: string, numbers: string): string {
  return `ARRAY(SELECT attname FROM pg_catalog.unnest(${numbers}) WITH ORDINALITY given (number, position)
                JOIN pg_catalog.pg_attribute ON attrelid = ${table} AND attnum = number ORDER BY position)`;
}

const DEFERRING = `
  CASE WHEN k.condeferrable THEN pg_catalog.format('%s.%I', k.connamespace::pg_catalog.regnamespace, k.conname) END
    AS deferrable, k.condeferred IS TRUE AS "initiallyDeferred"`;

// Strategy 3 of a B-tree is equality.
const PARTS = `
  SELECT pg_catalog.json_build_object(
    'expression', pg_catalog.concat('(', pg_catalog.pg_get_indexdef(indexrelid, part, false), ')', (
      SELECT pg_catalog.format(' COLLATE %s.%I', collnamespace::pg_catalog.regnamespace, collname)
      FROM pg_catalog.pg_collation WHERE oid = indcollation[part - 1])),
    'operator', (
      SELECT pg_catalog.format('OPERATOR(%s.%s)', oprnamespace::pg_catalog.regnamespace, oprname)
      FROM pg_catalog.pg_operator WHERE oid = COALESCE(k.conexclop[part], (
        SELECT amopopr FROM pg_catalog.pg_opclass c JOIN pg_catalog.pg_amop ON amopfamily = opcfamily
        WHERE c.oid = indclass[part - 1] AND amopstrategy = 3 AND amoplefttype = opcintype AND amoprighttype = opcintype))))
  FROM pg_catalog.generate_series(1, indnkeyatts::pg_catalog.int4) part`;

const INDEXED = `ARRAY(
  SELECT indkey[part] FROM pg_catalog.generate_series(0, indnkeyatts - 1) part
  UNION SELECT refobjsubid FROM pg_catalog.pg_depend
  WHERE classid = 'pg_catalog.pg_class'::pg_catalog.regclass::pg_catalog.oid AND objid = indexrelid AND refobjid = indrelid)`;

// A partition's copy of its parent's constraint adds nothing, unless the partition is written by its own name.
const CONSTRAINTS = `
  WITH relations AS (${withRelationsBehind('$1')})
  SELECT pg_catalog.to_json(entry) FROM (
    SELECT CASE WHEN indisexclusion THEN 'exclusion' ELSE 'unique' END AS kind, indrelid::pg_catalog.int8 AS table,
           ${columnNames('indrelid', INDEXED)} AS columns, ${DEFERRING}, indisprimary AS primary, ARRAY(${PARTS}) AS parts,
           pg_catalog.pg_get_expr(indpred, indrelid) AS predicate,
           (pg_catalog.to_json(i.*) ->> 'indnullsnotdistinct')::pg_catalog.bool IS TRUE AS "nullsMatch"
    FROM pg_catalog.pg_index i
    LEFT JOIN pg_catalog.pg_constraint k ON k.conindid = indexrelid AND k.contype IN ('p', 'u', 'x')
    WHERE indrelid IN (TABLE relations) AND (indisunique OR indisexclusion) AND NOT EXISTS (
      SELECT FROM pg_catalog.pg_inherits JOIN pg_catalog.pg_index parent ON parent.indexrelid = inhparent
      WHERE inhrelid = i.indexrelid AND parent.indrelid IN (TABLE relations))
    ORDER BY indexrelid) entry
  UNION ALL
  SELECT pg_catalog.to_json(entry) FROM (
    SELECT 'foreign key' AS kind, conrelid::pg_catalog.int8 AS table, ${columnNames('conrelid', 'conkey')} AS columns,
           confrelid::pg_catalog.int8 AS referenced, ${columnNames('confrelid', 'confkey')} AS "referencedColumns",
           ${DEFERRING}
    FROM pg_catalog.pg_constraint k
    WHERE conrelid IN (TABLE relations) AND confrelid IN (TABLE relations) AND NOT EXISTS (
      SELECT FROM pg_catalog.pg_constraint parent WHERE parent.oid = k.conparentid
        AND parent.conrelid IN (TABLE relations) AND parent.confrelid IN (TABLE relations))
    ORDER BY k.oid) entry`;

/** The constraints among some relations and the tables behind them. */
export function constraintLookup(oids: Iterable<number>): Lookup<Constraint[]> {
  return {
    queries: [{ sql: CONSTRAINTS, parameters: [oidArray(oids)] }],
    read: ([result]): Constraint[] => entriesOf(result),
  };
}
