import type { Sql } from '../../sql/text.js';
import { HEADER } from '../builtins/modifiers.js';
import { readTypeName, writeTypeName } from '../builtins/type-names.js';
import type { RewriteCall, SqlFunction } from '../definition.js';
import { TEXT } from '../local/types.js';
import { asText, type Value } from '../local/value.js';
import { builtin } from '../rewrite/fragments.js';
import { isOneOf, lookUpType } from '../rewrite/type-lookup.js';

export const reformatType: SqlFunction = {
  name: 'reformat_type',
  use: 'Type',
  syntax: 'reformat_type(name)',
  summary: 'its standard name',
  example: "SELECT reformat_type('int8')",
  description: "Gives a type's name as pg_dump writes it. An unknown type is an error.",
  signatures: [[{ type: TEXT }]],
  local: {
    stable: true,
    returns: TEXT,
    evaluate([name]: readonly Value[]): string {
      const { oid, typmod } = readTypeName(asText(name));
      return writeTypeName(oid, typmod);
    },
  },
  rewrite: {
    query(call: RewriteCall): Sql {
      const name = call.serverVersion >= 15 ? builtin`format_type(typid, typmod)` : NAME_ON_14;
      return builtin`SELECT ${name} AS reformat_type FROM ${lookUpType(call, 'error')}`;
    },
  },
};

/** 14 knows no negative scale, and prints its 11 bits as a number from 1024 up. */
const SCALE = builtin`((typmod - ${HEADER}) & 2047)`;
const NAME_ON_14 = builtin`
  CASE WHEN ${isOneOf('numeric')} AND ${SCALE} >= 1024
       THEN replace(format_type(typid, typmod), concat(',', ${SCALE}), concat(',', ${SCALE} - 2048))
       ELSE format_type(typid, typmod) END`;
