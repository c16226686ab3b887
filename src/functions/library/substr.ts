import { indexOfCharacter } from '../../sql/text.js';
import { PgError } from '../../wire/error.js';
import type { SqlFunction } from '../definition.js';
import { INT4, TEXT } from '../local/types.js';
import { asText, type Value } from '../local/value.js';

export const substr: SqlFunction = {
  name: 'substr',
  use: 'Text',
  syntax: 'substr(text, from, count)',
  summary: 'part of a string',
  example: "SELECT substr('pgmeta', 3, 4)",
  forms: ['substr(text, from [, count])'],
  description: 'Gives part of a string, counted in characters from 1. With no count it goes to the end.',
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
