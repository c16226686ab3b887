import { firstVersionWith, writeTypeName } from '../builtins/type-names.js';
import type { SqlFunction } from '../definition.js';
import type { Run } from '../local/run.js';
import { INT4, OID, TEXT } from '../local/types.js';
import { type Scalar, unsure, type Value } from '../local/value.js';

export const formatType: SqlFunction = {
  name: 'format_type',
  use: 'Type',
  syntax: 'format_type(oid, typmod)',
  summary: 'name from numbers',
  example: 'SELECT format_type(1043, 132)',
  description: 'Gives the SQL name of a type, with its modifier.',
  signatures: [[{ type: OID }, { type: INT4 }]],
  local: {
    stable: true,
    returns: TEXT,
    calledOnNull: true,
    evaluate([oid, typmod]: readonly Value[], { backend: { serverVersion } }: Run): Scalar {
      if (oid === null) return null;
      if (typmod === null) return writeTypeName(Number(oid), null);
      const since = firstVersionWith(Number(oid), Number(typmod)) ?? serverVersion;
      return serverVersion >= since ? writeTypeName(Number(oid), Number(typmod)) : unsure();
    },
  },
};
