import { isToken } from '../sql/cursor.js';
import type { Token } from '../sql/lexer.js';
import { Sql } from '../sql/text.js';
import { codeOf } from './tokens.js';

const MASK = "'********'";
const PASSWORD = /password/i;
/** A statement that sets a password has these words, in this order. */
const SETS_PASSWORD = [/\b(?:create|alter)\b/i, /\b(?:role|user|group|subscription)\b/i, PASSWORD];

/** Masks the passwords of roles and user mappings. Where it cannot tell a password's end, it masks too much. */
export function maskPasswords(text: string, standardStrings: boolean): string {
  if (!PASSWORD.test(text)) return text;
  const tokens = codeOf(text, standardStrings);

  let definesRole = false;
  const masks = tokens.flatMap((token, index) => {
    if (token.text === ';') definesRole = false;
    else if (namesRole(tokens[index - 1], token)) definesRole = true;
    const before = tokens[isToken(tokens[index - 1], '=') ? index - 2 : index - 1];
    const isValue = token.kind !== 'symbol' && !isToken(token, 'null');
    if (definesRole && isValue && /^"?(ssl)?password"?$/i.test(before?.text ?? '')) return [{ ...token, text: MASK }];
    if (token.kind !== 'string') return [];
    // The body of a DO block or a function, or a connection string.
    const masked = maskRest(token.text, definesRole ? [PASSWORD] : SETS_PASSWORD);
    return masked === token.text ? [] : [{ ...token, text: masked }];
  });
  return Sql.from(text).splice(masks).text;
}

function namesRole(verb: Token | undefined, noun: Token): boolean {
  return (
    (isToken(verb, 'create') || isToken(verb, 'alter')) &&
    ['role', 'user', 'group', 'subscription'].some((word) => isToken(noun, word))
  );
}

/** Masks what follows these words in a string, and closes it, so that the rest of the statement reads as it did. */
function maskRest(literal: string, words: readonly RegExp[]): string {
  let end = 0;
  for (const word of words) {
    const found = word.exec(literal.slice(end));
    if (!found) return literal;
    end += found.index + found[0].length;
  }
  return `${literal.slice(0, end)} ********${/^\$[^$]*\$/.exec(literal)?.[0] ?? "'"}`;
}
