import type * as LibPgQuery from 'libpg-query';
import { isAsciiText } from '../wire/encoding.js';
import { messageOf, PgError, SqlState } from '../wire/error.js';
import { lex } from './lexer.js';
import type { Sql } from './text.js';
import { finish } from './work.js';

export type * from 'libpg-query';

export type { Token } from './lexer.js';

/** The PostgreSQL whose grammar the library has. */
export const PARSER_VERSION = 18;

/** The longest text that is parsed on the event loop. The memory that it takes is never given back. */
export const MAX_INLINE_LENGTH = 256 * 1024;

let library: typeof LibPgQuery | undefined;
let healthy = false;

/** Must be awaited before `parse`. The proxy does so before it reads a tagged statement. */
export async function loadParser(): Promise<void> {
  if (healthy) return;
  const loaded = await import('libpg-query');
  await loaded.loadModule();
  library = loaded;
  healthy = true;
}

function parser(): typeof LibPgQuery {
  if (!library) throw new Error('loadParser() has not finished');
  return library;
}

/**
 * Parses with PostgreSQL's own grammar. Every location in the tree is an index into `source.text`.
 * It keeps the event loop, so a text that may be long goes to `parsePaced`.
 */
export function parse(source: Sql): LibPgQuery.Node[] {
  if (source.text.length <= MAX_INLINE_LENGTH) return parseAnyLength(source);
  throw new PgError(
    SqlState.programLimitExceeded,
    `this part of a tagged statement can have at most ${MAX_INLINE_LENGTH} characters`,
    { hint: 'Pass a long value as a parameter.', position: source.origin(0) },
  );
}

/** Only for the parser's own thread. */
export function parseAnyLength(source: Sql): LibPgQuery.Node[] {
  const { text } = source;
  if (text.trim() === '') return [];
  try {
    const statements = (parser().parseSync(text).stmts ?? [])
      .map(({ stmt }) => stmt)
      .filter((stmt) => stmt !== undefined);
    if (!isAsciiText(text)) relocate(statements, byteOffsetsToIndexes(text));
    return statements;
  } catch (error) {
    if (parser().hasSqlDetails(error)) {
      // The library cannot look ahead over a comment, as NOT IN and NULLS FIRST need.
      const blanked = blankComments(text);
      if (blanked !== text) return parseAnyLength(source.withText(blanked));
      throw syntaxError(error, source);
    }
    // The library replaces its WebAssembly instance after a stack overflow; the next load waits for that.
    healthy = false;
    throw tooComplex(`The SQL parser failed: ${messageOf(error)}.`);
  }
}

function blankComments(text: string): string {
  let blanked = '';
  const fault = finish(
    lex(text, (kind, start, end) => {
      if (kind === 'comment') blanked += text.slice(blanked.length, start) + ' '.repeat(end - start);
    }),
  );
  return fault ? text : blanked + text.slice(blanked.length);
}

export function tooComplex(detail?: string): PgError {
  return new PgError(SqlState.statementTooComplex, 'statement is too complex to be tagged', {
    detail,
    hint: 'Nest it less deeply, or send it without the tag.',
  });
}

function syntaxError({ message, sqlDetails }: LibPgQuery.SqlError, source: Sql): PgError {
  const position = source.originOfPosition((sqlDetails?.cursorPosition ?? 0) + 1);
  return new PgError(SqlState.syntaxError, message, { position });
}

/** The library counts UTF-8 bytes. */
function byteOffsetsToIndexes(text: string): (offset: number) => number {
  const indexes = new Uint32Array(Buffer.byteLength(text) + 1);
  let offset = 0;
  for (let index = 0; index < text.length; index++) {
    indexes[offset] = index;
    const unit = text.charCodeAt(index);
    // Each half of a surrogate pair stands for two of the character's four bytes.
    offset += unit < 0x80 ? 1 : unit < 0x800 || (unit & 0xf800) === 0xd800 ? 2 : 3;
  }
  indexes[offset] = text.length;
  return (at) => indexes[at] ?? at;
}

/** The fields of a node that say where in the text it stands. */
export const LOCATION_FIELD = /location$|list_(start|end)$/;

function relocate(node: object, toIndex: (offset: number) => number): void {
  for (const [field, value] of Object.entries(node)) {
    if (typeof value === 'object' && value !== null) relocate(value, toIndex);
    else if (typeof value === 'number' && LOCATION_FIELD.test(field)) Reflect.set(node, field, toIndex(value));
  }
}
