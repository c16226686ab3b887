import { createScanner, type JSONScanner } from 'jsonc-parser';
import type { Account } from '../../sql/budget.js';
import { finish, type Work } from '../../sql/work.js';
import { DocumentError, invalid } from './error.js';

export interface JsonField {
  readonly name: string;
  readonly offset: number;
  readonly value: Json;
}

/** A number is kept as it was written, so that no digit is lost. An array's or object's text is its bracket. */
export type Json = { readonly offset: number; readonly text: string } & (
  | { readonly kind: 'string' | 'number' | 'boolean' | 'null' }
  | { readonly kind: 'array'; readonly items: readonly Json[] }
  | { readonly kind: 'object'; readonly fields: readonly JsonField[] }
);

/** Well within what the call stack can take. */
export const MAX_DEPTH = 200;

/** A value as it is read, and again as it is written for the server. */
const BYTES_PER_VALUE = 160;
const VALUES_PER_PAUSE = 256;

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
  private readonly scanner: JSONScanner;
  private readonly memory: Account | undefined;
  private values = 0;
  private charged = 0;

  /** With no account, the text must be known to be short. */
  constructor(text: string, memory?: Account) {
    this.scanner = createScanner(text, false);
    this.memory = memory;
    this.advance();
  }

  static tryRead(text: string): Json | undefined {
    try {
      const reader = new JsonReader(text);
      const json = reader.scalar() ?? finish(reader.container(0));
      return reader.atEnd ? json : undefined;
    } catch (error) {
      if (error instanceof DocumentError) return undefined;
      throw error;
    }
  }

  /** Calls `visit` for each item of the array that is the whole text. */
  *items(visit: (item: Json) => void): Work<void> {
    if (this.atEnd) throw invalid(0, 'the document is empty', 'To delete every row, load [].');
    this.expect('[', 'the document must be an array of objects');
    for (; this.continues(']'); this.separator(']')) {
      visit(this.scalar() ?? (yield* this.container(-1)));
      if (this.pauses()) yield;
      this.memory?.refund(this.charged);
      this.charged = 0;
    }
    if (!this.atEnd) throw this.syntaxError('there is more text after the closing ]');
  }

  private scalar(): Json | undefined {
    const kind = this.token;
    if (kind !== 'string' && kind !== 'number' && kind !== 'boolean' && kind !== 'null') return undefined;
    const json = { kind, text: this.scanner.getTokenValue(), offset: this.scanner.getTokenOffset() };
    this.advance();
    return json;
  }

  private *container(depth: number): Work<Json> {
    const offset = this.scanner.getTokenOffset();
    if (depth > MAX_DEPTH) throw this.syntaxError(`more than ${MAX_DEPTH} levels; write the value as a string`);
    if (this.token === '[') {
      const items: Json[] = [];
      for (this.advance(); this.continues(']'); this.separator(']')) {
        items.push(this.scalar() ?? (yield* this.container(depth + 1)));
        if (this.pauses()) yield;
      }
      return { kind: 'array', text: '[', items, offset };
    }
    this.expect('{', 'expected a value; text goes in straight double quotes');
    const fields: JsonField[] = [];
    for (; this.continues('}'); this.separator('}')) {
      const [name, start] = [this.scanner.getTokenValue(), this.scanner.getTokenOffset()];
      this.expect('string', 'expected the name of a field, in straight double quotes');
      this.expect(':', 'expected a colon');
      fields.push({ name, offset: start, value: this.scalar() ?? (yield* this.container(depth + 1)) });
      if (this.pauses()) yield;
    }
    return { kind: 'object', text: '{', fields, offset };
  }

  /** Counts a value, and says whether it is time to let others run. */
  private pauses(): boolean {
    if (++this.values % VALUES_PER_PAUSE > 0) return false;
    const bytes = VALUES_PER_PAUSE * BYTES_PER_VALUE;
    this.memory?.charge(bytes, 'the document', 'Write a large value as a string.');
    this.charged += bytes;
    return true;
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

  private syntaxError(problem: string): DocumentError {
    return invalid(
      this.scanner.getTokenOffset(),
      `invalid JSON: ${this.atEnd ? 'the document ends too soon' : problem}`,
    );
  }
}
