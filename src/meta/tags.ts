import { isToken } from '../sql/cursor.js';
import type { Token } from '../sql/parser.js';
import { Sql } from '../sql/text.js';
import { PgError, SqlState } from '../wire/error.js';

/** One statement of a query string. */
export interface Piece {
  /** `word` is `META …`. `command` is a comment that names a command, and `bare` is one that does not. */
  readonly spelling: 'untagged' | 'word' | 'command' | 'bare';
  /** The statement without its tag. The command in a comment is moved to the front. */
  readonly source: Sql;
  /** The tokens of `source`, where they are known already. A document in a literal is slow to lex twice. */
  readonly tokens?: readonly Token[];
}

interface Extent {
  readonly start: number;
  readonly end: number;
  readonly tokens: readonly Token[];
}

/** Splits a query string into its statements and finds the tag of each. `word` is in lower case. */
export function findTags(source: Sql, tokens: readonly Token[], word: string): Piece[] {
  return splitStatements(tokens, source.text.length)
    .map((extent) => ({ extent, piece: readTag(source, extent, word) }))
    .filter(({ extent, piece }) => piece.spelling === 'command' || extent.tokens.some(isCode))
    .map(({ piece }) => piece);
}

function isCode(token: Token): boolean {
  return token.kind !== 'comment';
}

/** A semicolon ends a statement, except in parentheses (a rule's actions) and in BEGIN ATOMIC … END. */
function splitStatements(tokens: readonly Token[], length: number): Extent[] {
  const extents: Extent[] = [];
  let start = 0;
  let all: Token[] = [];
  let code: Token[] = [];
  let parentheses = 0;
  let bodies = 0;
  for (const token of tokens) {
    if (token.text === ';' && parentheses <= 0 && bodies === 0) {
      extents.push({ start, end: token.start, tokens: all });
      [start, all, code, parentheses] = [token.end, [], [], 0];
      continue;
    }
    all.push(token);
    if (!isCode(token)) continue;
    const previous = code.at(-1);
    if (token.text === '(') parentheses++;
    else if (token.text === ')') parentheses--;
    else if (parentheses === 0 && isToken(token, 'atomic') && isToken(previous, 'begin') && createsRoutine(code))
      bodies++;
    else if (bodies > 0 && isToken(token, 'end') && (isToken(previous, ';') || isToken(previous, 'atomic'))) bodies--;
    code.push(token);
  }
  return [...extents, { start, end: length, tokens: all }];
}

function createsRoutine(code: readonly Token[]): boolean {
  const what = code[isToken(code[1], 'or') ? 3 : 1];
  return isToken(code[0], 'create') && (isToken(what, 'function') || isToken(what, 'procedure'));
}

function readTag(source: Sql, { start, end, tokens }: Extent, word: string): Piece {
  const firstCode = tokens.findIndex(isCode);
  const lastCode = tokens.findLastIndex(isCode);
  const [tag, second] = tokens.filter((token, index) =>
    index === firstCode
      ? isToken(token, word)
      : (index < firstCode || index > lastCode) &&
        token.kind === 'comment' &&
        commandOffset(token.text, word) !== undefined,
  );
  if (!tag) return { spelling: 'untagged', source: source.slice(start, end) };
  if (second) {
    throw new PgError(SqlState.syntaxError, 'a statement can have only one tag', {
      hint: 'Remove one of them, or put a semicolon between the statements.',
      position: source.origin(second.start),
    });
  }

  const rest = Sql.join([source.slice(start, tag.start), source.slice(tag.end, end)]);
  const offset = commandOffset(tag.text, word);
  if (offset === undefined) {
    const cut = start + tag.text.length;
    const shift = (token: Token): Token => ({ ...token, start: token.start - cut, end: token.end - cut });
    return { spelling: 'word', source: rest, tokens: tokens.slice(firstCode + 1).map(shift) };
  }
  const command = source.slice(tag.start + offset, tag.end - 2);
  if (command.text.trim() === '') return { spelling: 'bare', source: rest };
  return { spelling: 'command', source: Sql.join([command, rest], '\n') };
}

/** Where the command starts in a comment that is a tag. Undefined for any other text. */
export function commandOffset(comment: string, word: string): number | undefined {
  const opening = /^\/\*[ \t-\r]*(\w+)[ \t-\r]*(?::|(?=\*\/$))/.exec(comment);
  return opening?.[1]?.toLowerCase() === word ? opening[0].length : undefined;
}
