import { indexOfCharacter } from '../../sql/text.js';
import { PgError } from '../../wire/error.js';
import type { SqlFunction } from '../definition.js';
import { INT4, TEXT } from '../local/types.js';
import { asText, type Value } from '../local/value.js';

export const substr: SqlFunction = {
  name: 'substr',
  syntax: 'substr(text, from [, count])',
  summary: 'Part of a string, counted in characters from 1.',
  example: "SELECT substr('naïve café', 7, 4)",
  signatures: [
    [{ type: TEXT }, { type: INT4 }],
    [{ type: TEXT }, { type: INT4 }, { type: INT4 }],
  ],
  local: {
    returns: TEXT,
    evaluate([value, from, count = 'Infinity']: readonly Value[]): string {
      if (Number(count) < 0) throw new PgError('22011', 'negative substring length not allowed');
      const text = asText(value);
      const start = Number(from) - 1;
      return text.slice(indexOfCharacter(text, start), indexOfCharacter(text, start + Number(count)));
    },
  },
};
