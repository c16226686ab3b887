import { RELATIONS, tableName } from './queries.js';
import { viewVersions } from './views.js';

// Bit 64 of tgtype is INSTEAD OF, and 4, 8 and 16 are INSERT, DELETE and UPDATE.
const INSTEAD_OF = 'SELECT FROM pg_catalog.pg_trigger WHERE tgrelid = c.oid AND tgtype::pg_catalog.int4 & 64 > 0';

// One INSTEAD OF trigger is enough here, where pg_column_is_updatable() asks for two.
const ATTRIBUTES = `
  SELECT attnum AS number, attname AS name, pg_catalog.quote_ident(attname) AS sql,
         atttypid::pg_catalog.int8 AS "typeOid",
         pg_catalog.format_type(atttypid, atttypmod) AS "declaredType", atttypmod >= 0 AS "hasTypeModifier",
         attnotnull AND NOT EXISTS (SELECT FROM pg_catalog.pg_constraint WHERE conrelid = c.oid AND contype = 'n'
                                    AND conkey[1] = attnum AND NOT convalidated) AS "notNull",
         EXISTS (SELECT FROM pg_catalog.pg_collation WHERE oid = attcollation AND NOT collisdeterministic)
           AS nondeterministic,
         CASE WHEN attgenerated <> '' THEN 'generated'
              WHEN attidentity = 'a' THEN 'identity'
              WHEN c.relkind = 'v' AND NOT pg_catalog.pg_column_is_updatable(c.oid, attnum, true)
               AND NOT EXISTS (${INSTEAD_OF}) THEN 'view'
         END AS computed,
         CASE WHEN attidentity <> '' OR EXISTS (
                SELECT FROM pg_catalog.pg_attrdef d
                JOIN pg_catalog.pg_depend ON classid = d.tableoid AND objid = d.oid
                JOIN pg_catalog.pg_class s ON s.tableoid = refclassid AND s.oid = refobjid AND s.relkind = 'S'
                WHERE adrelid = c.oid AND adnum = attnum) THEN 'sequence'
              WHEN atthasdef OR (SELECT typdefault IS NOT NULL FROM pg_catalog.pg_type WHERE oid = atttypid)
              THEN 'expression'
         END AS default,
         pg_catalog.json_build_object('select', pg_catalog.has_column_privilege(c.oid, attnum, 'SELECT'),
                                      'insert', pg_catalog.has_column_privilege(c.oid, attnum, 'INSERT'),
                                      'update', pg_catalog.has_column_privilege(c.oid, attnum, 'UPDATE')) AS granted
  FROM pg_catalog.pg_attribute WHERE attrelid = c.oid AND NOT attisdropped ORDER BY attnum`;

// An index with a collation of its own can hold values that the column's collation calls equal.
const UNIQUE_INDEXES = `
  SELECT indisprimary AS primary, (indkey::pg_catalog.int2[])[0:indnkeyatts - 1] AS numbers
  FROM pg_catalog.pg_index
  WHERE indrelid = c.oid AND indisunique AND indisvalid AND indpred IS NULL AND indexprs IS NULL
    AND NOT EXISTS (
      SELECT FROM ROWS FROM (pg_catalog.unnest(indkey::pg_catalog.int2[]),
                             pg_catalog.unnest(indcollation::pg_catalog.oid[])) part (number, indexed)
      JOIN pg_catalog.pg_attribute ON attrelid = c.oid AND attnum = number AND attcollation <> indexed
      JOIN pg_catalog.pg_collation l ON l.oid = attcollation AND NOT collisdeterministic)
  ORDER BY indisprimary DESC, indimmediate DESC, indnkeyatts, indexrelid`;

const FOREIGN_KEYS = `
  SELECT conkey AS referencing, confrelid::pg_catalog.int8 AS table, confkey AS referenced
  FROM pg_catalog.pg_constraint WHERE conrelid = c.oid AND contype = 'f'`;

const FAMILY = `
  SELECT m.oid::pg_catalog.int8, nspname AS schema, m.relname AS name, m.relkind = 'f' AS foreign,
         pg_catalog.has_schema_privilege(s.oid, 'USAGE') AS reachable,
         pg_catalog.has_table_privilege(m.oid, 'SELECT') AS readable,
         pg_catalog.pg_relation_filenode(m.oid)::pg_catalog.int8 AS file
  FROM pg_catalog.pg_class m JOIN pg_catalog.pg_namespace s ON s.oid = m.relnamespace
  WHERE m.oid = ANY (ARRAY(
    WITH RECURSIVE family (oid) AS (
      SELECT c.oid UNION SELECT inhrelid FROM pg_catalog.pg_inherits, family WHERE inhparent = family.oid)
    SELECT oid FROM family))
  ORDER BY m.oid <> c.oid, m.oid`;

const RULES = `
  FROM pg_catalog.pg_rewrite WHERE ev_class = c.oid AND is_instead AND ev_type <> '1'`;

// An INSTEAD rule makes any view count as updatable for its action. Bits 4, 8 and 16 are UPDATE, INSERT and DELETE.
const UPDATED_BY_SERVER = `
  c.relkind = 'v' AND NOT EXISTS (${INSTEAD_OF} AND tgtype::pg_catalog.int4 & 24 > 0) AND EXISTS (
    SELECT FROM (VALUES ('2', 4), ('4', 16)) action (type, bit)
    WHERE pg_catalog.pg_relation_is_updatable(c.oid, false) & action.bit > 0
      AND NOT EXISTS (SELECT ${RULES} AND ev_type = action.type::pg_catalog."char"))`;

function rowsOf(query: string): string {
  return `ARRAY(SELECT pg_catalog.to_json(item) FROM (${query}) item)`;
}

/** A JSON object for each of `RELATIONS`. */
export const TABLES: string = `
  SELECT pg_catalog.to_json(entry) FROM (
    SELECT c.oid::pg_catalog.int8, n.nspname AS schema, c.relname AS name, c.relkind AS kind,
           ${tableName('c', 'n')} AS sql, c.relpersistence = 't' AS temporary,
           ARRAY(SELECT given FROM pg_catalog.unnest($1::pg_catalog.text[]) given
                 WHERE pg_catalog.to_regclass(given)::pg_catalog.oid = c.oid) AS spellings,
           pg_catalog.pg_table_is_visible(c.oid) AS visible,
           CASE WHEN ${UPDATED_BY_SERVER} THEN pg_catalog.pg_get_viewdef(c.oid) END AS definition,
           ${rowsOf(ATTRIBUTES)} AS attributes, ${rowsOf(UNIQUE_INDEXES)} AS "uniqueIndexes",
           ${rowsOf(FOREIGN_KEYS)} AS "foreignKeys", ${rowsOf(FAMILY)} AS family,
           ${rowsOf(viewVersions("ev_class = c.oid AND c.relkind = 'v'"))} AS views,
           pg_catalog.json_build_object('update', events & 4 > 0, 'insert', events & 8 > 0, 'delete', events & 16 > 0)
             AS supports,
           ARRAY(SELECT CASE ev_type WHEN '2' THEN 'update' WHEN '3' THEN 'insert' ELSE 'delete' END
                 ${RULES} AND ev_enabled <> 'D') AS redirected,
           pg_catalog.has_table_privilege(c.oid, 'DELETE') AS "mayDelete",
           pg_catalog.row_security_active(c.oid) AS "rowSecurity"
    FROM pg_catalog.pg_class c
    JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace, pg_catalog.pg_relation_is_updatable(c.oid, true) events
    WHERE c.oid = ANY (${RELATIONS})
  ) entry`;
