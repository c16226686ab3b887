import { readTypeName } from '../builtins/type-names.js';
import type { SqlFunction } from '../definition.js';
import { INT4, TEXT } from '../local/types.js';
import { asText } from '../local/value.js';
import { builtin } from '../rewrite/fragments.js';
import { lookUpType, TYPMOD_NATIVE_FROM } from '../rewrite/type-lookup.js';

export const toRegtypemod: SqlFunction = {
  name: 'to_regtypemod',
  use: 'Type',
  syntax: 'to_regtypemod(name)',
  summary: 'its modifier',
  example: "SELECT to_regtypemod('bit(3)')",
  description: "Gives the modifier in a type's name: -1 if it has none, and NULL if there is no such type.",
  signatures: [[{ type: TEXT }]],
  local: {
    stable: true,
    returns: INT4,
    evaluate: ([name]) => String(readTypeName(asText(name)).typmod),
  },
  rewrite: {
    nativeFrom: TYPMOD_NATIVE_FROM,
    query: (call) => builtin`SELECT typmod AS to_regtypemod FROM ${lookUpType(call, 'null')}`,
  },
};
