import type { SqlFunction } from '../definition.js';
import { rowsOf } from '../local/rows.js';
import { type ArrayValue, asArray } from '../local/value.js';
import { builtin } from '../rewrite/fragments.js';
import { NUMBERED_ELEMENTS, permuteArray } from '../rewrite/permutation.js';

export const arrayReverse: SqlFunction = {
  name: 'array_reverse',
  use: 'Array',
  syntax: 'array_reverse(array)',
  summary: 'in reverse order',
  example: 'SELECT array_reverse(tags)\n  FROM posts',
  description: "Reverses an array's first dimension, and keeps its bounds.",
  signatures: [[{ type: 'anyarray' }]],
  local: {
    returns: 'anyarray',
    evaluate: ([value]) => reverse(asArray(value)),
  },
  rewrite: {
    nativeFrom: 18,
    query: (call) =>
      permuteArray(call, {
        name: 'array_reverse',
        plain: builtin`SELECT element FROM (${NUMBERED_ELEMENTS}) AS numbered ORDER BY place DESC`,
        rowOrder: builtin`min(place) DESC`,
      }),
  },
};

function reverse(array: ArrayValue): ArrayValue {
  return { dimensions: array.dimensions, elements: rowsOf(array).reverse().flat() };
}
