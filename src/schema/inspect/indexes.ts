import type { Index, IndexConstraint, LoneIndex } from '../model/indexes.js';
import { columnNames } from './columns.js';
import { comment, extensionDependencies, options, qualified, relationName, tablespaceName } from './common.js';
import { type Fields, list, optional } from './json.js';

const INDEXES = 'pg_index i JOIN pg_class ic ON ic.oid = i.indexrelid JOIN pg_class it ON it.oid = i.indrelid';
const ITS_CONSTRAINT = `pg_constraint WHERE conrelid = i.indrelid AND conindid = ic.oid AND contype IN ('p', 'u', 'x')`;

const PARENT_CONSTRAINT_TYPE = `(
  SELECT contype FROM pg_inherits JOIN pg_index ON indexrelid = inhparent
  JOIN pg_constraint ON conrelid = indrelid AND conindid = indexrelid
  WHERE inhrelid = ic.oid AND contype IN ('p', 'u', 'x'))`;

/** An index keeps the names that its columns had when it was made, and the server names a partition's index by them. */
const HAS_RENAMED_COLUMN = `EXISTS (
  SELECT FROM pg_index whole JOIN pg_attribute part ON part.attrelid = whole.indexrelid
  JOIN pg_attribute source ON source.attrelid = whole.indrelid AND source.attnum = whole.indkey[part.attnum - 1]
  WHERE whole.indexrelid = above.oid AND part.attname <> source.attname)`;

/** A name that the server had to shorten or number is not taken for its choice. */
const AS_INHERITED = `EXISTS (
  SELECT FROM pg_inherits JOIN pg_class above ON above.oid = inhparent
  WHERE inhrelid = ic.oid AND above.reltablespace = ic.reltablespace
    AND above.reloptions IS NOT DISTINCT FROM ic.reloptions
    AND (SELECT contype FROM ${ITS_CONSTRAINT}) IS NOT DISTINCT FROM ${PARENT_CONSTRAINT_TYPE}
    AND (i.indisprimary OR NOT ${HAS_RENAMED_COLUMN})
    AND ic.relname::text = it.relname || CASE WHEN i.indisprimary THEN '_pkey' ELSE
      (SELECT string_agg('_' || attname, '' ORDER BY attnum) FROM pg_attribute WHERE attrelid = above.oid)
      || CASE (SELECT contype FROM ${ITS_CONSTRAINT}) WHEN 'u' THEN '_key' WHEN 'x' THEN '_excl' ELSE '_idx' END END)`;

const FIELDS: Fields<Index> = {
  kind: "'index'",
  name: qualified('ic.relnamespace', 'ic.relname'),
  bareName: 'quote_ident(ic.relname)',
  table: qualified('it.relnamespace', 'it.relname'),
  // Only the pretty form leaves out the number of a temporary schema on PostgreSQL 14.
  definition: "pg_get_indexdef(ic.oid, 0, it.relpersistence = 't')",
  constraint: optional<IndexConstraint>(ITS_CONSTRAINT, {
    type: 'contype',
    definition: 'pg_get_constraintdef(pg_constraint.oid)',
    columns: columnNames('conrelid', 'conkey'),
    comment: comment('pg_constraint', 'pg_constraint.oid'),
  }),
  isUnique: 'i.indisunique',
  isValid: 'i.indisvalid',
  isPartitioned: "ic.relkind = 'I'",
  isClustered: 'i.indisclustered',
  isReplicaIdentity: 'i.indisreplident',
  options: options('ic.reloptions'),
  tablespace: tablespaceName('ic.reltablespace'),
  statisticsTargets: list<Index['statisticsTargets'][number]>(
    'pg_attribute WHERE attrelid = ic.oid AND attstattarget >= 0 ORDER BY attnum',
    { position: 'attnum', target: 'attstattarget' },
  ),
  comment: comment('pg_class', 'ic.oid'),
  dependsOnExtensions: extensionDependencies('pg_class', 'ic.oid'),
  parent: `(SELECT ${relationName('inhparent')} FROM pg_inherits WHERE inhrelid = ic.oid)`,
  parentConstraintType: PARENT_CONSTRAINT_TYPE,
  isAsInherited: `ic.relispartition AND ${AS_INHERITED}`,
};

export const INDEX: string = optional<LoneIndex>(`${INDEXES} WHERE ic.oid = $1`, {
  ...FIELDS,
  customPartitions: `ARRAY(
    WITH RECURSIVE below (oid) AS (
      SELECT inhrelid FROM pg_inherits WHERE inhparent = $1
      UNION ALL SELECT inhrelid FROM pg_inherits JOIN below ON inhparent = below.oid)
    SELECT ${FIELDS.name} FROM ${INDEXES} JOIN below ON below.oid = ic.oid WHERE NOT ${AS_INHERITED} ORDER BY 1)`,
});

export function indexesOf(relation: string): string {
  return list(`${INDEXES} WHERE i.indrelid = ${relation} ORDER BY NOT i.indisprimary, ic.relname`, FIELDS);
}
