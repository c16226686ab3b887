import type { SqlFunction } from '../definition.js';
import { builtin } from '../rewrite/fragments.js';

export const uuidv4: SqlFunction = {
  name: 'uuidv4',
  use: 'UUID',
  syntax: 'uuidv4()',
  summary: 'new and random',
  example: 'SELECT uuidv4()',
  description: "Makes a random UUID. It also works in a column's DEFAULT.",
  signatures: [[]],
  rewrite: { nativeFrom: 18, volatile: true, expression: () => builtin`gen_random_uuid()` },
};
