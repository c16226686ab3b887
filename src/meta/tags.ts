import { Sql } from '../sql/text.js';
import { PgError, SqlState } from '../wire/error.js';
import type { Outline } from './outline.js';

/** One statement of a query string. */
export interface Piece {
  /** `command` is `META …`, a backslash, or a comment that names a command. `plain` is a comment that does not. */
  readonly spelling: 'untagged' | 'command' | 'plain';
  /** The statement without its tag. The command in a comment is moved to the front. */
  readonly source: Sql;
  /** Its semicolon, if it has one, at which the server reports a statement that ends too soon. */
  readonly terminator: Sql | undefined;
  readonly outline: Outline;
}

/** Cuts a statement out of the query string that it was found in, and the tag out of the statement. */
export function pieceOf(whole: Sql, outline: Outline): Piece {
  const { start, end, commands, hasCommand, isTagged } = outline;
  const [first, second] = commands;
  if (second) {
    throw new PgError(SqlState.syntaxError, 'a statement can have only one tag that names a command', {
      hint: 'Remove one of them, or put a semicolon between the statements.',
      position: whole.origin(second.start),
    });
  }
  const tag = hasCommand ? first : outline.outerPlainTag;
  const parts = tag ? [whole.slice(start, tag.start), whole.slice(tag.end, end)] : [whole.slice(start, end)];
  const command = tag?.command === undefined ? [] : [whole.slice(tag.command, tag.end - 2), '\n'];
  return {
    spelling: hasCommand ? 'command' : isTagged ? 'plain' : 'untagged',
    source: Sql.join([...command, ...parts]),
    terminator: end < whole.text.length ? whole.slice(end, end + 1) : undefined,
    outline,
  };
}

/** A statement as the server is to get it. */
export function terminated(statement: Sql, terminator: Sql | undefined): Sql {
  return terminator ? Sql.join([statement, terminator]) : statement;
}

/** The proxy parses a statement less its semicolon, so for it the input ends there. */
export function atTerminator(error: unknown, { terminator }: Piece): unknown {
  const ending = ' at end of input';
  if (!terminator || !(error instanceof PgError) || !error.message.endsWith(ending)) return error;
  return error.with({ position: terminator.origin(0) }, error.message.replace(ending, ' at or near ";"'));
}
