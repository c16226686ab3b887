import type * as LibPgQuery from 'libpg-query';
import { isAsciiText } from '../wire/encoding.js';
import { messageOf, PgError, SqlState } from '../wire/error.js';
import type { Sql } from './text.js';

export type * from 'libpg-query';

export interface Token {
  /** `word` is a keyword or an unquoted name. `symbol` is punctuation or an operator. */
  readonly kind: 'word' | 'quotedName' | 'string' | 'number' | 'parameter' | 'comment' | 'symbol';
  /** As it was written, quotes included. */
  readonly text: string;
  readonly start: number;
  readonly end: number;
}

let library: typeof LibPgQuery | undefined;
let healthy = false;

/** Must be awaited before `parse` or `tokenize`. The proxy does so before it reads a tagged statement. */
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

/** Parses with PostgreSQL's own grammar. Every location in the tree is an index into `source.text`. */
export function parse(source: Sql): LibPgQuery.Node[] {
  const { text } = source;
  if (text.trim() === '') return [];
  try {
    const statements = (parser().parseSync(text).stmts ?? [])
      .map(({ stmt }) => stmt)
      .filter((stmt) => stmt !== undefined);
    if (!isAsciiText(text)) relocate(statements, byteOffsetsToIndexes(text));
    return statements;
  } catch (error) {
    if (parser().hasSqlDetails(error)) throw syntaxError(error, source);
    // The library replaces its WebAssembly instance after a stack overflow; the next load waits for that.
    healthy = false;
    throw tooComplex(`The SQL parser failed: ${messageOf(error)}.`);
  }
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

// biome-ignore lint/suspicious/noControlCharactersInRegex: the library cannot report a token that holds one
const CONTROL_CHARACTERS = /[\x01-\x08\x0b\x0c\x0e-\x1f]/g;

/**
 * Splits text with PostgreSQL's own lexer, comments included. Returns undefined where the lexer
 * fails, as on an open quote; `parse` then says why.
 */
export function tokenize(text: string, standardStrings = true): Token[] | undefined {
  if (text === '') return [];
  let masked = text.replace(CONTROL_CHARACTERS, (character) => ('\v\f'.includes(character) ? ' ' : '{'));
  // The lexer always has standard_conforming_strings on, so hide the escapes that it would misread.
  if (!standardStrings) masked = masked.replace(/\\[\\']/g, '__');
  let scanned: LibPgQuery.ScanToken[];
  try {
    scanned = parser().scanSync(masked).tokens;
  } catch {
    healthy = false;
    return undefined;
  }
  const toIndex = isAsciiText(text) ? (offset: number): number => offset : byteOffsetsToIndexes(text);
  return scanned.map((token) => {
    const start = toIndex(token.start);
    const end = toIndex(token.end);
    const written = text.slice(start, end);
    return { kind: kindOf(token, written), text: written, start, end };
  });
}

function kindOf({ tokenName, keywordKind }: LibPgQuery.ScanToken, text: string): Token['kind'] {
  if (tokenName.endsWith('_COMMENT')) return 'comment';
  if (tokenName === 'PARAM') return 'parameter';
  if (tokenName === 'ICONST' || tokenName === 'FCONST') return 'number';
  if (tokenName === 'SCONST' || text.endsWith("'")) return 'string';
  if (text.endsWith('"')) return 'quotedName';
  return tokenName === 'IDENT' || keywordKind !== 0 ? 'word' : 'symbol';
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
