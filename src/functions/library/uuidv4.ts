import type { SqlFunction } from '../definition.js';
import { builtin } from '../rewrite/fragments.js';

export const uuidv4: SqlFunction = {
  name: 'uuidv4',
  syntax: 'uuidv4()',
  summary: 'A random UUID.',
  example: 'SELECT uuidv4()',
  signatures: [[]],
  rewrite: { nativeFrom: 18, volatile: true, expression: () => builtin`gen_random_uuid()` },
};
