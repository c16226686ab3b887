import { readTypeName, writeTypeName } from '../builtins/type-names.js';
import type { SqlFunction } from '../definition.js';
import type { Run } from '../local/run.js';
import { REGTYPE, TEXT } from '../local/types.js';
import { asText, unsure, type Value } from '../local/value.js';

export const toRegtype: SqlFunction = {
  name: 'to_regtype',
  use: 'Type',
  syntax: 'to_regtype(name)',
  summary: 'look up by name',
  example: "SELECT to_regtype('int8[]')",
  description: 'Gives the type that a name stands for, or NULL if there is none.',
  signatures: [[{ type: TEXT }]],
  local: {
    stable: true,
    returns: REGTYPE,
    evaluate([name]: readonly Value[], { backend: { serverVersion } }: Run): string {
      const { oid, since = serverVersion } = readTypeName(asText(name));
      return serverVersion >= since ? writeTypeName(oid, null) : unsure();
    },
  },
};
