import { isToken } from '../sql/cursor.js';
import type { Token } from '../sql/lexer.js';
import { foldName } from '../sql/quote.js';
import { codeOf } from './tokens.js';

/** A statement with its constants set aside. */
export interface Shape {
  /** The same for statements that differ only in constants, the length of lists of them, case, spacing and comments. */
  readonly key: string;
  /** With `$1`, `$2` and so on in the place of constants and parameters. */
  readonly text: string;
}

const CONSTANT = '\0';
/** A list of constants, and then a list of such lists, as in IN and VALUES. */
const LISTS = /(?<= in \( \0| \[ \0)(?: , \0)+(?= [)\]])|(?<= values )(\([\0, ]+\))(?: , \1)+/g;

/** Works on tokens, because the parser's own fingerprint cannot read commands, or a text that was cut. */
export function shapeOf(text: string, standardStrings: boolean): Shape {
  const tokens = codeOf(text, standardStrings);
  while (tokens.at(-1)?.text === ';') tokens.pop();
  const words: string[] = [];
  let shown = '';
  let constants = 0;
  let end = tokens[0]?.start ?? 0;
  tokens.forEach((token, index) => {
    if (isSign(token, tokens[index - 1], tokens[index + 1])) {
      shown += token.start > end ? ' ' : '';
      end = tokens[index + 1]?.start ?? end;
      return;
    }
    const constant = isConstant(token, tokens[index - 1]);
    words.push(constant ? CONSTANT : token.kind === 'word' ? foldName(token.text) : token.text);
    shown += (token.start > end ? ' ' : '') + (constant ? `$${++constants}` : token.text);
    end = token.end;
  });
  return { key: words.join(' ').replace(LISTS, '$1'), text: shown };
}

function isConstant(token: Token, before: Token | undefined): boolean {
  if (token.kind === 'string' || token.kind === 'number' || token.kind === 'parameter') return true;
  return (isToken(token, 'true') || isToken(token, 'false')) && !isToken(before, 'is') && !isToken(before, 'not');
}

/** A minus between an operator and a number belongs to the number. */
function isSign(token: Token, before: Token | undefined, after: Token | undefined): boolean {
  return token.text === '-' && after?.kind === 'number' && before?.kind === 'symbol' && !')]'.includes(before.text);
}
