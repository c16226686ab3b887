import type { SqlFunction } from '../definition.js';
import { TEXT } from '../local/types.js';
import { builtin } from '../rewrite/fragments.js';
import { lookUpType } from '../rewrite/type-lookup.js';

export const typeInfo: SqlFunction = {
  name: 'type_info',
  use: 'Type',
  syntax: 'type_info(name)',
  summary: 'its entry in pg_type',
  example: "SELECT type_info('date')",
  description:
    "Gives a type's entry in pg_type, as the record (typid, name, category, preferred, length, element, input, " +
    'output).',
  signatures: [[{ type: TEXT }]],
  rewrite: {
    fields: {
      typid: 'oid',
      name: 'text',
      category: 'char',
      preferred: 'bool',
      length: 'int2',
      element: 'oid',
      input: 'regproc',
      output: 'regproc',
    },
    query: (call) => builtin`
      SELECT typid, typname::text COLLATE "default" AS name, typcategory AS category, typispreferred AS preferred,
             typlen AS length, typelem AS element, typinput AS input, typoutput AS output
        FROM ${lookUpType(call, 'error', { typmod: false })}
        LEFT JOIN pg_catalog.pg_type ON pg_type.oid = typid`,
  },
};
