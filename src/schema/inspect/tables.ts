import type { Parent, Policy, Table, TableConstraint } from '../model/tables.js';
import { comment, constraintFields, options, qualified, relationName, roleName, tablespaceName } from './common.js';
import { list, optional } from './json.js';
import { accessMethodOf, RELATION_FIELDS } from './relations.js';

const PARENTS = list<Parent>(
  'pg_inherits JOIN pg_class p ON p.oid = inhparent WHERE inhrelid = c.oid ORDER BY inhseqno',
  {
    name: qualified('p.relnamespace', 'p.relname'),
    columns: `ARRAY(SELECT quote_ident(attname) FROM pg_attribute
                  WHERE attrelid = p.oid AND attnum > 0 AND NOT attisdropped ORDER BY attnum)`,
    accessMethod: accessMethodOf('p'),
    tablespace: tablespaceName('p.reltablespace'),
    missingIndexes: `ARRAY(
      SELECT ${relationName('whole.indexrelid')} FROM pg_index whole
      WHERE whole.indrelid = p.oid AND p.relkind = 'p' AND c.relkind <> 'f' AND NOT whole.indisvalid AND NOT EXISTS (
        SELECT FROM pg_index part JOIN pg_inherits link ON link.inhrelid = part.indexrelid
        WHERE part.indrelid = c.oid AND link.inhparent = whole.indexrelid) ORDER BY 1)`,
    isDetaching: 'inhdetachpending',
  },
);

/** A foreign key to a partitioned table has a copy for each of that table's partitions, which the server makes. */
const IS_COPY = 'EXISTS (SELECT FROM pg_constraint whole WHERE whole.oid = con.conparentid AND whole.conrelid = c.oid)';

const notEnforced = (alias: string): string => `pg_get_constraintdef(${alias}.oid) LIKE '% NOT ENFORCED'`;

/** The constraints that `con` is inherited from, as `above`. */
const IN_PARENTS = `pg_inherits JOIN pg_constraint above ON above.conrelid = inhparent AND above.contype = con.contype
  WHERE inhrelid = c.oid AND CASE con.contype
    WHEN 'n' THEN NOT above.connoinherit AND above.conkey[1] = (
      SELECT attnum FROM pg_attribute WHERE attrelid = inhparent AND attname = guarded.attname)
    WHEN 'f' THEN above.oid = con.conparentid
    ELSE above.conname = con.conname END`;

/**
 * A new child's copy is valid, since the child is empty, unless it is not enforced.
 * Of several parents, the first that has NOT NULL on a column gives the name.
 */
const AS_INHERITED = `coalesce((
  SELECT above.conname = con.conname AND CASE WHEN ${notEnforced('above')} THEN ${notEnforced('con')}
    ELSE con.convalidated AND (above.convalidated OR con.contype <> 'f') END
  FROM ${IN_PARENTS} ORDER BY inhseqno LIMIT 1), false)`;

const CONSTRAINTS = list<TableConstraint>(
  `pg_constraint con
   LEFT JOIN pg_attribute guarded ON con.contype = 'n' AND attrelid = con.conrelid AND attnum = con.conkey[1]
   WHERE con.conrelid = c.oid AND con.contype IN ('c', 'f', 'n', 't') AND NOT ${IS_COPY}
     ORDER BY con.contype, con.conname`,
  {
    ...constraintFields("c.relname || '_' || attname || '_not_null'"),
    column: 'quote_ident(attname)',
    noInherit: 'con.connoinherit',
    isLocal: 'con.conislocal AND con.conparentid = 0',
    isInherited: 'con.coninhcount > 0',
    isAsInherited: AS_INHERITED,
    isValidInParent: `NOT con.convalidated AND EXISTS (SELECT FROM ${IN_PARENTS} AND above.convalidated)`,
    referencedIndex: relationName('con.conindid'),
  },
);

const POLICIES = list<Policy>('pg_policy WHERE polrelid = c.oid ORDER BY polname', {
  name: 'quote_ident(polname)',
  isPermissive: 'polpermissive',
  command: `CASE polcmd WHEN 'r' THEN 'SELECT' WHEN 'a' THEN 'INSERT' WHEN 'w' THEN 'UPDATE' WHEN 'd' THEN 'DELETE'
            ELSE 'ALL' END`,
  roles: `ARRAY(SELECT ${roleName('role')} FROM unnest(polroles) role WHERE role <> 0)`,
  using: 'pg_get_expr(polqual, polrelid)',
  check: 'pg_get_expr(polwithcheck, polrelid)',
  comment: comment('pg_policy', 'pg_policy.oid'),
});

export const TABLE: string = optional<Table>('pg_class c WHERE c.oid = $1', {
  kind: "'table'",
  ...RELATION_FIELDS,
  ofType: 'format_type(NULLIF(c.reloftype, 0), NULL)',
  parents: PARENTS,
  partitionBound: 'pg_get_expr(c.relpartbound, c.oid)',
  partitionKey: 'pg_get_partkeydef(c.oid)',
  foreign: optional<NonNullable<Table['foreign']>>(
    'pg_foreign_table JOIN pg_foreign_server ON pg_foreign_server.oid = ftserver WHERE ftrelid = c.oid',
    { server: 'quote_ident(srvname)', options: options('ftoptions') },
  ),
  constraints: CONSTRAINTS,
  rowSecurity: 'c.relrowsecurity',
  forcesRowSecurity: 'c.relforcerowsecurity',
  policies: POLICIES,
  publications: `ARRAY(SELECT quote_ident(pubname) FROM pg_publication_rel JOIN pg_publication p ON p.oid = prpubid
                       WHERE prrelid = c.oid ORDER BY 1)`,
  disabledConstraints: `ARRAY(SELECT DISTINCT quote_ident(conname) FROM pg_trigger
    JOIN pg_constraint k ON k.oid = tgconstraint
                              WHERE tgrelid = c.oid AND contype <> 't' AND tgenabled <> 'O' ORDER BY 1)`,
});
