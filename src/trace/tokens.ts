import { lex, type Token } from '../sql/lexer.js';
import { finish } from '../sql/work.js';

/** The tokens of a traced text, without its comments. It is short, but may be malformed or cut. */
export function codeOf(text: string, standardStrings: boolean): Token[] {
  const tokens: Token[] = [];
  const keep = (kind: Token['kind'], start: number, end: number): void => {
    if (kind !== 'comment') tokens.push({ kind, text: text.slice(start, end), start, end });
  };
  finish(lex(text, keep, standardStrings));
  return tokens;
}
