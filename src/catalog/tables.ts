import type { Backend } from '../sql/backend.js';
import type { RangeVar } from '../sql/parser.js';
import { arrayLiteral, quoteName } from '../sql/quote.js';
import { type DataType, loadTypes } from './types.js';

export type Action = 'update' | 'insert' | 'delete';

/** A column of a table, as opposed to a column of the result. */
export interface Attribute {
  /** Negative for a system column. */
  readonly number: number;
  readonly name: string;
  /** Quoted where it has to be. */
  readonly sql: string;
  readonly type: DataType;
  readonly declaredType: string;
  readonly hasTypeModifier: boolean;
  /** Whether its collation can call different strings equal. */
  readonly nondeterministic: boolean;
  readonly notNull: boolean;
  /** What the server computes itself: a generated column, GENERATED ALWAYS AS IDENTITY, or a view's expression. */
  readonly computed: 'generated' | 'identity' | 'view' | null;
  readonly granted: Readonly<Record<'select' | 'insert' | 'update', boolean>>;
}

export interface Table {
  readonly oid: number;
  readonly schema: string;
  readonly name: string;
  /** Qualified, and quoted where it has to be. */
  readonly sql: string;
  /** `pg_class.relkind`. */
  readonly kind: string;
  /** In order, system columns first. */
  readonly attributes: readonly Attribute[];
  /** The attribute numbers of each valid unique index on plain columns of all rows, best first. */
  readonly uniqueIndexes: readonly { readonly primary: boolean; readonly numbers: readonly number[] }[];
  /** The attribute numbers of each foreign key to the table itself. */
  readonly selfReferences: readonly Readonly<Record<'referencing' | 'referenced', readonly number[]>>[];
  /** The table with its partitions or inheritance children. */
  readonly family: readonly Member[];
  /** What a statement can do to it at all, what a rule would turn into something else, and what the role may do. */
  readonly supports: Readonly<Record<Action, boolean>>;
  readonly redirected: readonly Action[];
  readonly mayDelete: boolean;
  readonly rowSecurity: boolean;
}

interface Member {
  readonly oid: number;
  readonly schema: string;
  readonly name: string;
  /** Whether the role may use its schema. */
  readonly reachable: boolean;
  /** Whether the role may read all of it, and not only through its parent. */
  readonly readable: boolean;
  readonly foreign: boolean;
  /** Changes when the table is rewritten. */
  readonly file: number | null;
}

interface TableEntry extends Omit<Table, 'attributes'> {
  readonly attributes: readonly (Omit<Attribute, 'type'> & { readonly type: number })[];
}

// Bit 64 of tgtype is INSTEAD OF. One such trigger is enough here, where pg_column_is_updatable() asks for two.
const ATTRIBUTES = `
  SELECT attnum AS number, attname AS name, quote_ident(attname) AS sql, atttypid::int8 AS type,
         format_type(atttypid, atttypmod) AS "declaredType", atttypmod >= 0 AS "hasTypeModifier",
         attnotnull AND NOT EXISTS (SELECT FROM pg_catalog.pg_constraint WHERE conrelid = c.oid AND contype = 'n'
                                    AND conkey[1] = attnum AND NOT convalidated) AS "notNull",
         EXISTS (SELECT FROM pg_catalog.pg_collation WHERE oid = attcollation AND NOT collisdeterministic)
           AS nondeterministic,
         CASE WHEN attgenerated <> '' THEN 'generated'
              WHEN attidentity = 'a' THEN 'identity'
              WHEN c.relkind = 'v' AND NOT pg_column_is_updatable(c.oid, attnum, true)
               AND NOT EXISTS (SELECT FROM pg_catalog.pg_trigger WHERE tgrelid = c.oid AND tgtype & 64 > 0) THEN 'view'
         END AS computed,
         json_build_object('select', has_column_privilege(c.oid, attnum, 'SELECT'),
                           'insert', has_column_privilege(c.oid, attnum, 'INSERT'),
                           'update', has_column_privilege(c.oid, attnum, 'UPDATE')) AS granted
  FROM pg_catalog.pg_attribute WHERE attrelid = c.oid AND NOT attisdropped ORDER BY attnum`;

// An index with a collation of its own can hold values that the column's collation calls equal.
const UNIQUE_INDEXES = `
  SELECT indisprimary AS primary, (indkey::int2[])[0:indnkeyatts - 1] AS numbers
  FROM pg_catalog.pg_index
  WHERE indrelid = c.oid AND indisunique AND indisvalid AND indpred IS NULL AND indexprs IS NULL
    AND NOT EXISTS (
      SELECT FROM unnest(indkey::int2[], indcollation::oid[]) part (number, indexed)
      JOIN pg_catalog.pg_attribute ON attrelid = c.oid AND attnum = number AND attcollation <> indexed
      JOIN pg_catalog.pg_collation l ON l.oid = attcollation AND NOT collisdeterministic)
  ORDER BY indisprimary DESC, indimmediate DESC, indnkeyatts, indexrelid`;

const FAMILY = `
  WITH RECURSIVE family (oid) AS (
    SELECT c.oid UNION SELECT inhrelid FROM pg_catalog.pg_inherits, family WHERE inhparent = family.oid)
  SELECT m.oid::int8, nspname AS schema, m.relname AS name, has_schema_privilege(s.oid, 'USAGE') AS reachable,
         has_table_privilege(m.oid, 'SELECT') AS readable, m.relkind = 'f' AS foreign,
         pg_relation_filenode(m.oid)::int8 AS file
  FROM family JOIN pg_catalog.pg_class m USING (oid) JOIN pg_catalog.pg_namespace s ON s.oid = m.relnamespace`;

const TABLES = `
  SELECT given, to_json(entry)
  FROM unnest($1::text[]) given, LATERAL (
    SELECT c.oid::int8, n.nspname AS schema, c.relname AS name, c.relkind AS kind,
           format('%I.%I', CASE WHEN c.relpersistence = 't' THEN 'pg_temp' ELSE n.nspname END, c.relname) AS sql,
           ARRAY(SELECT to_json(a) FROM (${ATTRIBUTES}) a) AS attributes,
           ARRAY(SELECT to_json(i) FROM (${UNIQUE_INDEXES}) i) AS "uniqueIndexes",
           ARRAY(SELECT json_build_object('referencing', conkey, 'referenced', confkey)
                 FROM pg_catalog.pg_constraint WHERE conrelid = c.oid AND confrelid = c.oid) AS "selfReferences",
           ARRAY(SELECT to_json(f) FROM (${FAMILY}) f) AS family,
           json_build_object('update', events & 4 > 0, 'insert', events & 8 > 0, 'delete', events & 16 > 0) AS supports,
           ARRAY(SELECT CASE ev_type WHEN '2' THEN 'update' WHEN '3' THEN 'insert' ELSE 'delete' END
                 FROM pg_catalog.pg_rewrite
                 WHERE ev_class = c.oid AND is_instead AND ev_type <> '1' AND ev_enabled <> 'D') AS redirected,
           has_table_privilege(c.oid, 'DELETE') AS "mayDelete", row_security_active(c.oid) AS "rowSecurity"
    FROM pg_catalog.pg_class c
    JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace, pg_relation_is_updatable(c.oid, true) events
    WHERE c.oid = to_regclass(given)
  ) entry`;

/** What the server knows of the relations and types in one query. */
export interface Catalog {
  table(reference: RangeVar): Table | undefined;
  type(oid: number): DataType;
}

export async function loadCatalog(
  backend: Backend,
  references: readonly RangeVar[],
  typeOids: readonly number[],
): Promise<Catalog> {
  const { rows } = await backend.run({ sql: TABLES, parameters: [arrayLiteral([...new Set(references.map(nameOf))])] });
  const entries = rows.map(([given, json]) => ({ given, entry: JSON.parse(json ?? '') as TableEntry }));
  const attributeTypes = entries.flatMap(({ entry }) => entry.attributes.map(({ type }) => type));
  const type = await loadTypes(backend, [...typeOids, ...attributeTypes]);

  // A table is one object however it is spelled, so tables and attributes can be compared by identity.
  const tables = new Map<number, Table>();
  for (const { entry } of entries) {
    const attributes = entry.attributes.map((attribute) => ({ ...attribute, type: type(attribute.type) }));
    tables.set(entry.oid, { ...entry, attributes });
  }
  const byName = new Map(entries.map(({ given, entry }) => [given, tables.get(entry.oid)]));
  return { table: (reference) => byName.get(nameOf(reference)), type };
}

function nameOf({ schemaname, relname = '' }: RangeVar): string {
  return schemaname === undefined ? quoteName(relname) : `${quoteName(schemaname)}.${quoteName(relname)}`;
}

export function userAttributes(table: Table): Attribute[] {
  return table.attributes.filter(({ number }) => number > 0);
}
