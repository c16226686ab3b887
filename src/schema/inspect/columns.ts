import type { Column, InheritedProperties } from '../model/columns.js';
import { annotations, collationName, grants, options } from './common.js';
import { type Fields, list } from './json.js';

/** Some servers keep a version of each column among its options. They set that themselves, and ignore any other. */
const USER_OPTIONS =
  "ARRAY(SELECT setting FROM unnest(a.attoptions) setting WHERE NOT starts_with(setting, 'pg_attver='))";

function inheritedProperties(alias: string): Fields<InheritedProperties> {
  return {
    expression: `(SELECT pg_get_expr(adbin, adrelid) FROM pg_attrdef
                  WHERE adrelid = ${alias}.attrelid AND adnum = ${alias}.attnum)`,
    generated: `CASE ${alias}.attgenerated WHEN 's' THEN 'STORED' WHEN 'v' THEN 'VIRTUAL' END`,
    notNull: `${alias}.attnotnull`,
    storage: `${alias}.attstorage`,
    compression: `${alias}.attcompression`,
  };
}

export function columnsOf(relation: string): string {
  return list<Column>(
    `pg_attribute a JOIN pg_type ON pg_type.oid = a.atttypid
     WHERE a.attrelid = ${relation} AND a.attnum > 0 AND NOT a.attisdropped ORDER BY a.attnum`,
    {
      name: 'quote_ident(a.attname)',
      type: 'format_type(a.atttypid, a.atttypmod)',
      collation: collationName('a.attcollation', 'typcollation'),
      typeStorage: 'typstorage',
      isLocal: 'a.attislocal',
      inParents: list(
        `pg_inherits JOIN pg_attribute above ON above.attrelid = inhparent AND above.attname = a.attname
         WHERE inhrelid = a.attrelid AND a.attinhcount > 0 ORDER BY inhseqno`,
        inheritedProperties('above'),
      ),
      statisticsTarget: 'NULLIF(a.attstattarget, -1)',
      options: options(USER_OPTIONS),
      foreignOptions: options('a.attfdwoptions'),
      grants: grants('a.attacl'),
      ...inheritedProperties('a'),
      ...annotations('pg_class', 'a.attrelid', 'a.attnum'),
    },
  );
}

/** The names of a relation's columns, given an array of their numbers. */
export function columnNames(relation: string, numbers: string): string {
  return `ARRAY(SELECT quote_ident(attname) FROM pg_attribute WHERE attrelid = ${relation}
    AND attnum = ANY (${numbers}))`;
}
