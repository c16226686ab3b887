import type { Sql } from '../../sql/text.js';
import type { SqlFunction } from '../definition.js';
import { builtin, pattern } from '../rewrite/fragments.js';

/** The digit of the version, if the variant is that of RFC 9562. */
const VERSION_DIGIT = /^.{12}(.)...[89ab]/;

export const uuidExtractVersion: SqlFunction = {
  name: 'uuid_extract_version',
  use: 'UUID',
  syntax: 'uuid_extract_version(id)',
  summary: 'its version',
  example: 'SELECT\n  uuid_extract_version(uuidv7())',
  description: "Gives a UUID's version, or NULL if it is not of the standard variant.",
  signatures: [[{ type: 'server' }]],
  rewrite: {
    nativeFrom: 17,
    expression([uuid = '']: readonly (Sql | string)[], here: Sql): Sql {
      const digit = builtin`substring(encode(${here}uuid_send(${uuid}), 'hex'), ${pattern(VERSION_DIGIT)})`;
      return builtin`(strpos('0123456789abcdef', ${digit}) - 1)::int2`;
    },
  },
};
