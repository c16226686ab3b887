import { isToken } from '../sql/cursor.js';
import type { Token } from '../sql/lexer.js';
import { Sql } from '../sql/text.js';
import { codeOf } from './tokens.js';

const MASK = "'********'";
const PASSWORD = /password/i;
/** A statement that sets a password has one of these words before it. */
const SETS_PASSWORD = /\b(?:role|user|group|subscription)\b.*?password/is;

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
    const masked = definesRole ? token.text.replace(/(?<=password).*/is, ` ${MASK}`) : maskRest(token.text);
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

function maskRest(text: string): string {
  const opening = /\b(?:create|alter)\b/i.exec(text)?.index;
  const found = opening === undefined ? null : SETS_PASSWORD.exec(text.slice(opening));
  return found ? `${text.slice(0, (opening ?? 0) + found.index + found[0].length)} ${MASK}...` : text;
}
