import { readTypeName } from '../builtins/type-names.js';
import type { SqlFunction } from '../definition.js';
import { INT4, OID, TEXT } from '../local/types.js';
import { asText, type RecordValue, type Value } from '../local/value.js';
import { builtin } from '../rewrite/fragments.js';
import { lookUpType } from '../rewrite/type-lookup.js';

export const parseType: SqlFunction = {
  name: 'parse_type',
  use: 'Type',
  syntax: 'parse_type(name)',
  summary: 'numbers from a name',
  example: "SELECT parse_type('bit(3)')",
  description:
    "Gives the OID and the modifier in a type's name, as the record (typid, typmod). An unknown type is an error.",
  signatures: [[{ type: TEXT }]],
  local: {
    stable: true,
    returns: {
      kind: 'record',
      oid: 2249,
      size: -1,
      fields: [
        { name: 'typid', type: OID },
        { name: 'typmod', type: INT4 },
      ],
    },
    evaluate([name]: readonly Value[]): RecordValue {
      const { oid, typmod } = readTypeName(asText(name));
      return { fields: [String(oid), String(typmod)] };
    },
  },
  rewrite: {
    fields: { typid: 'oid', typmod: 'int4' },
    query: (call) => builtin`SELECT typid, typmod FROM ${lookUpType(call, 'error')}`,
  },
};
