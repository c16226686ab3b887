import { foldName } from '../../sql/quote.js';
import { PgError, SqlState } from '../../wire/error.js';
import type { SqlFunction } from '../definition.js';
import { arrayOf, BOOL, TEXT } from '../local/types.js';
import { type ArrayValue, asText, unsure, type Value } from '../local/value.js';

const NAME = { name: 'str', type: TEXT };

export const parseIdent: SqlFunction = {
  name: 'parse_ident',
  use: 'Text',
  syntax: 'parse_ident(name)',
  summary: 'split a dotted name',
  example: 'SELECT parse_ident(\'a."B c"\')',
  forms: ['parse_ident(name [, strict])'],
  description: 'Splits a qualified name into its parts, folded or unquoted.',
  terms: { strict: 'if false, it stops at text that is not part of the name.' },
  signatures: [[NAME], [NAME, { name: 'strict', type: BOOL }]],
  local: {
    returns: arrayOf(TEXT),
    evaluate([text, strict]: readonly Value[]): ArrayValue {
      const elements = split(asText(text), strict !== 'f');
      return { dimensions: [{ length: elements.length, lower: 1 }], elements };
    },
  },
};

/** Space, a quoted or a bare name, space, and a dot: each if it is there. */
const PART = /[ \t\n\r\f]*(?:"([^"]*(?:""[^"]*)*)"(?!")|([A-Za-z_\x80-\uffff][\w$\x80-\uffff]*))?[ \t\n\r\f]*(\.?)/y;

function split(text: string, strict: boolean): string[] {
  // Whether a vertical tab is space depends on the version.
  if (text.includes('\v')) unsure();
  const invalid = (detail?: string): PgError =>
    new PgError(SqlState.invalidParameterValue, `string is not a valid identifier: "${text}"`, { detail });

  const parts: string[] = [];
  PART.lastIndex = 0;
  for (;;) {
    const [, quoted, bare, dot] = PART.exec(text) ?? unsure();
    const following = text[PART.lastIndex];
    const part = quoted?.replaceAll('""', '"') ?? (bare && foldName(bare));
    if (part === '') throw invalid('Quoted identifier must not be empty.');
    if (part === undefined) {
      if (dot) throw invalid('No valid identifier before ".".');
      if (following === '"') throw invalid('String has unclosed double quotes.');
      throw invalid(parts.length > 0 ? 'No valid identifier after ".".' : undefined);
    }
    parts.push(part);
    if (dot) continue;
    if (strict && following !== undefined) throw invalid();
    return parts;
  }
}
