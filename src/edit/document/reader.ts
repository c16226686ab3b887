import { createScanner, type JSONScanner } from 'jsonc-parser';
import { countCharacters } from '../../sql/text.js';
import { PgError, SqlState } from '../../wire/error.js';

export interface JsonField {
  readonly name: string;
  readonly offset: number;
  readonly value: Json;
}

/** A number is kept as it was written, so that no digit is lost. */
export type Json = { readonly offset: number } & (
  | { readonly kind: 'string' | 'number' | 'boolean' | 'null'; readonly text: string }
  | { readonly kind: 'array'; readonly items: readonly Json[] }
  | { readonly kind: 'object'; readonly fields: readonly JsonField[] }
);

/** Well within what the call stack can take. */
export const MAX_DEPTH = 200;

// The library's enums are const, so they cannot be imported. These follow its SyntaxKind and ScanError.
const TOKENS = [undefined, '{', '}', '[', ']', ',', ':', 'null', 'boolean', 'boolean', 'string', 'number'] as const;
const UNKNOWN_TOKEN = 16;
const END_OF_TEXT = 17;
const SCAN_ERRORS = [
  undefined,
  'the comment is not closed',
  'the string is not closed on this line; write a line break as \\n',
  'the number is not complete',
  '\\u must be followed by four hexadecimal digits',
  'the string has an unknown escape; write a backslash as \\\\',
  'the string has a control character; write a tab as \\t',
];

/** Reads JSON with comments and trailing commas. It gives an array item by item, so a large one need not be held. */
export class JsonReader {
  private readonly text: string;
  private readonly scanner: JSONScanner;

  constructor(text: string) {
    this.text = text.replace(/^\ufeff/, '');
    this.scanner = createScanner(this.text, false);
    this.advance();
  }

  static tryRead(text: string): Json | undefined {
    try {
      return new JsonReader(text).value(0);
    } catch (error) {
      if (error instanceof PgError) return undefined;
      throw error;
    }
  }

  /** The items of the array that is the whole text. */
  *items(): Generator<Json> {
    if (this.atEnd) {
      const hint = 'To delete every row, load [].';
      throw this.locate(new PgError(SqlState.invalidTextRepresentation, 'the document is empty', { hint }), 0);
    }
    this.expect('[', 'the document must be an array of objects');
    while (this.continues(']')) {
      yield this.value(-1);
      this.separator(']');
    }
    if (!this.atEnd) throw this.syntaxError('there is more text after the closing ]');
  }

  /** The same error, saying where in the text it lies. */
  locate(error: PgError, offset: number): PgError {
    const lines = this.text.slice(0, offset).split(/\r\n|\r|\n/);
    const column = countCharacters(lines.at(-1) ?? '') + 1;
    return error.with({}, `line ${lines.length}, column ${column}: ${error.message}`);
  }

  private value(depth: number): Json {
    const kind = this.token;
    const offset = this.scanner.getTokenOffset();
    if (depth > MAX_DEPTH) throw this.syntaxError(`more than ${MAX_DEPTH} levels; write the value as a string`);
    if (kind === 'string' || kind === 'number' || kind === 'boolean' || kind === 'null') {
      const text = this.scanner.getTokenValue();
      this.advance();
      return { kind, text, offset };
    }
    if (kind === '[') {
      const items: Json[] = [];
      for (this.advance(); this.continues(']'); this.separator(']')) items.push(this.value(depth + 1));
      return { kind: 'array', items, offset };
    }
    this.expect('{', 'expected a value; text goes in straight double quotes');
    const fields: JsonField[] = [];
    for (; this.continues('}'); this.separator('}')) {
      const [name, start] = [this.scanner.getTokenValue(), this.scanner.getTokenOffset()];
      this.expect('string', 'expected the name of a field, in straight double quotes');
      this.expect(':', 'expected a colon');
      fields.push({ name, offset: start, value: this.value(depth + 1) });
    }
    return { kind: 'object', fields, offset };
  }

  private get token(): (typeof TOKENS)[number] {
    return TOKENS.at(this.scanner.getToken());
  }

  private get atEnd(): boolean {
    return this.scanner.getToken() === END_OF_TEXT;
  }

  /** Skips blanks and comments here, since the scanner would hide an error in one that it skipped itself. */
  private advance(): void {
    for (let kind: number = this.scanner.scan(); ; kind = this.scanner.scan()) {
      const problem = SCAN_ERRORS[this.scanner.getTokenError()];
      if (problem) throw this.syntaxError(problem);
      if (kind < TOKENS.length || kind >= UNKNOWN_TOKEN) return;
    }
  }

  private expect(token: (typeof TOKENS)[number], problem: string): void {
    if (this.token !== token) throw this.syntaxError(problem);
    this.advance();
  }

  private continues(closer: ']' | '}'): boolean {
    if (this.token !== closer) return true;
    this.advance();
    return false;
  }

  private separator(closer: ']' | '}'): void {
    if (this.token !== closer) this.expect(',', `expected a comma or ${closer}`);
  }

  private syntaxError(problem: string): PgError {
    const message = `invalid JSON: ${this.atEnd ? 'the document ends too soon' : problem}`;
    return this.locate(new PgError(SqlState.invalidTextRepresentation, message), this.scanner.getTokenOffset());
  }
}
