import { PgError, SqlState } from '../wire/error.js';
import type { Sql } from './text.js';
import type { Work } from './work.js';

/** `word` is a keyword or an unquoted name. `symbol` is punctuation or an operator. `backslash` is a psql command. */
export type TokenKind = 'word' | 'quotedName' | 'string' | 'number' | 'parameter' | 'comment' | 'symbol' | 'backslash';

export interface Token {
  readonly kind: TokenKind;
  /** As it was written, quotes included. */
  readonly text: string;
  readonly start: number;
  readonly end: number;
}

/** A token that the server would refuse, with the server's words for it. */
export interface Fault {
  readonly message: string;
  readonly start: number;
  readonly end: number;
}

export type TokenVisitor = (kind: TokenKind, start: number, end: number) => void;

/** A run is matched in parts of at most this many repeats, so that there can be a pause inside a long token. */
const REPEATS = 256;
const TOKENS_PER_PAUSE = 1024;
const SEARCH_WINDOW = 256 * 1024;
/** How much of a token an error shows. */
export const MAX_QUOTED = 200;

function runOf(unit: string): RegExp {
  return new RegExp(`(?:${unit}){0,${REPEATS}}`, 'y');
}

const SPACE = runOf('[ \\t-\\r]');
const NAME = runOf('[\\w$\\x80-\\uffff]');
const FENCE_NAME = runOf('[\\w\\x80-\\uffff]');
const DIGITS = runOf('_?\\d');
const PARAMETER_DIGITS = runOf('\\d');
const LINE = runOf('[^\\n\\r]{1,256}');
const IN_STRING = runOf("[^']{1,256}|''");
const IN_BIT_STRING = runOf("[^']{1,256}");
const IN_ESCAPE_STRING = runOf("[^'\\\\]{1,256}|''|\\\\[^]");
const IN_QUOTED_NAME = runOf('[^"]{1,256}|""');
const IN_COMMENT = runOf('[^/*]{1,256}|/(?!\\*)|\\*(?!/)');
const IN_BACKSLASH = runOf('[^;\'" \\t-\\r]{1,256}|[ \\t-\\r](?!--|/\\*)');
const OPERATOR = runOf('[~!@#^&|`?+*%<>=]|-(?!-)|/(?!\\*)');

const NAME_START = /[a-zA-Z_\x80-\uffff]/y;
const PREFIXED_QUOTE = /[eEbBxX]'|[uU]&['"]/y;
const NUMBER_START = /\.?\d/y;
const OTHER_BASES = [
  { prefix: /0[xX](?=_?[\da-fA-F])/y, digits: runOf('_?[\\da-fA-F]') },
  { prefix: /0[oO](?=_?[0-7])/y, digits: runOf('_?[0-7]') },
  { prefix: /0[bB](?=_?[01])/y, digits: runOf('_?[01]') },
];
const DIGIT = /\d/y;
const POINT = /\.(?!\.)/y;
const EXPONENT = /[eE][-+]?(?=\d)/y;
const PAIR = /::|:=|\.\./y;
/** Only an operator with one of these may end in a sign. */
const NOT_SQL_OPERATOR = /[~!@#^&|`?%]/;

/**
 * The rules of PostgreSQL's scan.l, to which the tests hold it. libpg-query's own lexer cannot serve here: it
 * cannot pause, gives nothing for a text with one fault, and knows neither psql's commands nor
 * standard_conforming_strings. Returns the first fault, but reads on to the end.
 */
export function lex(text: string, visit: TokenVisitor, standardStrings = true): Work<Fault | undefined> {
  return new Lexer(text, standardStrings).all(visit);
}

/** The tokens of a text, comments included. Throws the error that the server's lexer would. */
export function* tokenize(source: Sql): Work<Token[]> {
  const { text } = source;
  const tokens: Token[] = [];
  const fault = yield* lex(text, (kind, start, end) => tokens.push({ kind, text: text.slice(start, end), start, end }));
  if (!fault) return tokens;
  const near = text.slice(fault.start, Math.min(fault.end, fault.start + MAX_QUOTED));
  throw new PgError(SqlState.syntaxError, `${fault.message} at or near "${near}"`, {
    position: source.origin(fault.start),
  });
}

class Lexer {
  private readonly text: string;
  private readonly standardStrings: boolean;
  private start = 0;
  private at = 0;
  private fault: Fault | undefined;
  /** The end of the signs that the last operator has shed. Each is an operator of its own. */
  private signsEnd = 0;

  constructor(text: string, standardStrings: boolean) {
    this.text = text;
    this.standardStrings = standardStrings;
  }

  *all(visit: TokenVisitor): Work<Fault | undefined> {
    const { text } = this;
    for (let count = 1; ; count++) {
      if (text.charCodeAt(this.at) <= 0x20) while (this.more(SPACE)) yield;
      if (this.at >= text.length) return this.fault;
      this.start = this.at;
      const isPunctuation = this.at < this.signsEnd || ',()[];'.includes(text.charAt(this.at));
      if (isPunctuation) this.at++;
      visit(isPunctuation ? 'symbol' : yield* this.token(), this.start, this.at);
      if (count % TOKENS_PER_PAUSE === 0) yield;
    }
  }

  private *token(): Work<TokenKind> {
    const { text, start } = this;
    const first = text.charAt(start);
    if (this.sees(NAME_START)) {
      if (this.accept(PREFIXED_QUOTE)) return yield* this.quoted(first.toLowerCase());
      while (this.more(NAME)) yield;
      return 'word';
    }
    if (this.sees(NUMBER_START)) return yield* this.number();
    this.at++;
    if (first === "'" || first === '"') return yield* this.quoted('');
    if (first === '$') return yield* this.dollar();
    if (first === '\\') return yield* this.backslash();
    if (text.startsWith('/*', start)) return yield* this.blockComment();
    if (!text.startsWith('--', start)) return yield* this.symbol();
    while (this.more(LINE)) yield;
    return 'comment';
  }

  /** From behind the opening quote. `prefix` is the letter before that. */
  private *quoted(prefix: string): Work<TokenKind> {
    if (this.text[this.at - 1] === '"') {
      const opened = this.at;
      while (this.more(IN_QUOTED_NAME)) yield;
      if (this.close('"', 'quoted identifier') && this.at === opened + 1)
        this.refuse('zero-length delimited identifier');
      return 'quotedName';
    }
    const escapes = prefix === 'e' || (prefix === '' && !this.standardStrings);
    const bits = prefix === 'b' ? 'bit string literal' : prefix === 'x' ? 'hexadecimal string literal' : undefined;
    for (let parts = 1; ; parts++) {
      while (this.more(bits ? IN_BIT_STRING : escapes ? IN_ESCAPE_STRING : IN_STRING)) yield;
      if (!this.close("'", bits ?? 'quoted string') || !(yield* this.continuesString())) return 'string';
      if (parts % TOKENS_PER_PAUSE === 0) yield;
    }
  }

  /** Two strings with a line break between them are one. */
  private *continuesString(): Work<boolean> {
    const { text, at: closed } = this;
    for (let lines = 1; ; lines++) {
      while (this.more(SPACE)) yield;
      if (!text.startsWith('--', this.at)) break;
      while (this.more(LINE)) yield;
      if (lines % TOKENS_PER_PAUSE === 0) yield;
    }
    const continues = text[this.at] === "'" && /[\n\r]/.test(text.slice(closed, this.at));
    this.at = continues ? this.at + 1 : closed;
    return continues;
  }

  private *number(): Work<TokenKind> {
    const base = this.text[this.at] === '0' && OTHER_BASES.find(({ prefix }) => this.accept(prefix));
    if (base) {
      while (this.more(base.digits)) yield;
    } else {
      while (this.more(DIGITS)) yield;
      if (this.accept(POINT) && this.sees(DIGIT)) while (this.more(DIGITS)) yield;
      if (this.accept(EXPONENT)) while (this.more(DIGITS)) yield;
    }
    // PostgreSQL 14 still reads what follows as the next token.
    if (this.sees(NAME_START) || this.sees(DIGIT)) this.refuse('trailing junk after numeric literal', this.at + 1);
    return 'number';
  }

  private *dollar(): Work<TokenKind> {
    const { text, start } = this;
    const isParameter = this.sees(DIGIT);
    while (this.more(isParameter ? PARAMETER_DIGITS : FENCE_NAME)) yield;
    if (isParameter) {
      if (this.sees(NAME_START)) this.refuse('trailing junk after parameter', this.at + 1);
      return 'parameter';
    }
    if (text[this.at] !== '$') {
      this.at = start + 1;
      return 'symbol';
    }
    const fence = text.slice(start, ++this.at);
    const window = SEARCH_WINDOW + fence.length;
    while (this.at < text.length) {
      const found = text.slice(this.at, this.at + window + fence.length).indexOf(fence);
      this.at += found === -1 ? window : found;
      if (found !== -1) break;
      yield;
    }
    this.close(fence, 'dollar-quoted string');
    return 'string';
  }

  private *blockComment(): Work<TokenKind> {
    this.at++;
    for (let depth = 1, marks = 1; depth > 0; marks++) {
      while (this.more(IN_COMMENT)) yield;
      const opens = this.text[this.at] === '/';
      if (!this.close(opens ? '/*' : '*/', '/* comment')) break;
      depth += opens ? 1 : -1;
      if (marks % TOKENS_PER_PAUSE === 0) yield;
    }
    return 'comment';
  }

  /** Its arguments follow psql's rules of quoting. They end at a semicolon, or at a comment with space before it. */
  private *backslash(): Work<TokenKind> {
    const { text } = this;
    for (;;) {
      while (this.more(IN_BACKSLASH)) yield;
      const quote = text[this.at];
      if (quote !== "'" && quote !== '"') return 'backslash';
      this.at++;
      while (this.more(quote === "'" ? IN_ESCAPE_STRING : IN_QUOTED_NAME)) yield;
      this.at = Math.min(this.at + 1, text.length);
      yield;
    }
  }

  private *symbol(): Work<TokenKind> {
    const { text, start } = this;
    this.at = start;
    if (this.accept(PAIR)) return 'symbol';
    while (this.more(OPERATOR)) yield;
    this.at = Math.max(this.at, start + 1);
    if (this.at === start + 1 || NOT_SQL_OPERATOR.test(text.slice(start, this.at))) return 'symbol';
    this.signsEnd = this.at;
    while (this.at > start + 1 && '+-'.includes(text.charAt(this.at - 1))) if (--this.at % SEARCH_WINDOW === 0) yield;
    return 'symbol';
  }

  /** Takes one part of a run, and says whether another may follow. */
  private more(run: RegExp): boolean {
    const from = this.at;
    return this.accept(run) && this.at - from >= REPEATS;
  }

  private sees(pattern: RegExp): boolean {
    pattern.lastIndex = this.at;
    return pattern.test(this.text);
  }

  private accept(pattern: RegExp): boolean {
    const found = this.sees(pattern);
    if (found) this.at = pattern.lastIndex;
    return found;
  }

  /** Takes the mark that ends a token, or else all that is left. */
  private close(mark: string, what: string): boolean {
    const closed = this.text.startsWith(mark, this.at);
    this.at = closed ? this.at + mark.length : this.text.length;
    if (!closed) this.refuse(`unterminated ${what}`);
    return closed;
  }

  private refuse(message: string, end: number = this.at): void {
    this.fault ??= { message, start: this.start, end };
  }
}
