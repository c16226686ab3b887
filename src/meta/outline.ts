import { lex, type TokenKind } from '../sql/lexer.js';
import type { Work } from '../sql/work.js';
import { isFunction } from './calls.js';

export interface Range {
  readonly start: number;
  readonly end: number;
}

/** A word or a comment that is a tag. `command` is where the command starts, if the tag holds it. */
export interface Tag extends Range {
  readonly command?: number;
}

/** Stands for a name in Unicode escapes, which only the parser can read. */
export const ESCAPED_NAME = '';

/** No longer token is a keyword, a function's name, or the opening of a tag that anyone writes. */
const MAX_WORD = 64;
const WRITING_WORDS = new Set(['insert', 'update', 'delete', 'merge', 'into']);
const PLANNABLE = new Set(['select', 'with', 'values', 'table', '(', 'insert', 'update', 'delete', 'merge']);
const TAG_OPENING = /^\/\*[ \t-\r]*(\w+)[ \t-\r]*(?::[ \t-\r]*|(?=\*\/$))/;

/** Calls `found` with each statement of a query string as it ends. `progress` sees the statement being read. */
export function* outlineStatements(
  text: string,
  word: string,
  standardStrings: boolean,
  { found, progress }: { found(outline: Outline): void; progress?(outline: Outline): void },
): Work<void> {
  let outline = new Outline(text, word, 0);
  const visit = (kind: TokenKind, start: number, end: number): void => {
    if (outline.take(kind, start, end)) return;
    if (!outline.isEmpty) found(outline);
    outline = new Outline(text, word, end);
  };
  for (const _pause of lex(text, visit, standardStrings)) {
    progress?.(outline);
    yield;
  }
  outline.finish(text.length);
  if (!outline.isEmpty) found(outline);
}

/** Where one statement lies and what tags it. It is made token by token, and keeps none of them. */
export class Outline implements Range {
  readonly start: number;
  /** At its semicolon, if it has one. */
  end: number;
  /** How many it has, comments aside. */
  tokens = 0;
  /** The tag word, or comments that name a command. A second one is an error. */
  readonly commands: Tag[] = [];
  /** The first comment that names a command where none counts. */
  misplaced: Tag | undefined;
  hasPlainTag = false;
  opensWithPlainTag = false;
  /** The first plain tag that stands at the start or the end. */
  outerPlainTag: Tag | undefined;
  opensWithBackslash = false;
  /** Those of pgmeta's functions whose name comes before a parenthesis, and any `ESCAPED_NAME`. */
  readonly calls: string[] = [];
  /** Whether it has a word without which nothing can write. */
  mayWrite = false;
  private readonly text: string;
  private readonly word: string;
  /** Tags that count as being at the end if no token follows. */
  private trailing: Tag[] = [];
  /** The first four tokens and the last one, in lower case. */
  private readonly opening: string[] = [];
  private previous = '';
  private parentheses = 0;
  private inBody = false;

  constructor(text: string, word: string, start: number) {
    this.text = text;
    this.word = word;
    this.start = start;
    this.end = start;
  }

  get isEmpty(): boolean {
    return this.tokens === 0 && this.commands.length === 0;
  }

  /** Whether it is a query, or writes rows. The server analyses any other statement only as it runs it. */
  get isPlannable(): boolean {
    return PLANNABLE.has(this.opening[0] ?? '');
  }

  get hasCommand(): boolean {
    return this.commands.length > 0 || this.opensWithBackslash;
  }

  get isTagged(): boolean {
    return this.hasCommand || this.hasPlainTag;
  }

  /** Returns false for the semicolon that ends it, which is none in a rule's parentheses or in BEGIN ATOMIC … END. */
  take(kind: TokenKind, start: number, end: number): boolean {
    if (kind === 'comment') {
      if (!this.inBody) this.takeComment(start, end);
      return true;
    }
    const token = this.spelling(kind, start, end);
    if (token === ';' && this.parentheses <= 0 && !this.inBody) {
      this.finish(start);
      return false;
    }
    if (this.trailing.length > 0) this.passTrailing();
    if (this.tokens === 0 && token === this.word) this.commands.push({ start, end });
    if (this.tokens === 0 && kind === 'backslash') this.opensWithBackslash = true;
    if (kind === 'word') this.takeWord(token);
    else if (token === '(') this.takeParenthesis();
    else if (token === ')') this.parentheses--;
    else if (kind === 'quotedName' && this.text[start] !== '"') this.noteCall(ESCAPED_NAME);
    if (this.tokens++ < 4) this.opening.push(token);
    this.previous = token;
    return true;
  }

  finish(end: number): void {
    this.end = end;
    for (const tag of this.trailing) this.count(tag);
  }

  private spelling(kind: TokenKind, start: number, end: number): string {
    const matters = kind === 'word' || kind === 'symbol' || kind === 'quotedName';
    if (!matters || end - start > Math.max(MAX_WORD, this.word.length)) return '';
    const written = this.text.slice(start, end);
    return kind === 'word' ? written.toLowerCase() : written;
  }

  private takeComment(start: number, end: number): void {
    const comment = this.text.slice(start, end);
    const opening = TAG_OPENING.exec(comment);
    if (opening?.[1]?.toLowerCase() !== this.word || !comment.endsWith('*/')) return;
    const command = start + opening[0].length;
    const tag = command === end - 2 ? { start, end } : { start, end, command };
    this.hasPlainTag ||= tag.command === undefined;
    this.opensWithPlainTag ||= this.hasPlainTag && this.tokens === 0;
    if (this.tokens === 0) this.count(tag);
    else if (this.trailing.length === 0 || (tag.command !== undefined && this.trailing.length < 3))
      this.trailing.push(tag);
  }

  private count(tag: Tag): void {
    if (tag.command === undefined) this.outerPlainTag ??= tag;
    else if (this.commands.length < 2) this.commands.push(tag);
  }

  private passTrailing(): void {
    // What EXPLAIN is given may open with a tag of its own.
    const opensExplained = this.tokens === 2 && this.opening[0] === this.word && this.previous === 'explain';
    if (!opensExplained) this.misplaced ??= this.trailing.find(({ command }) => command !== undefined);
    this.trailing = [];
  }

  private takeWord(word: string): void {
    const { previous, opening } = this;
    this.mayWrite ||= WRITING_WORDS.has(word);
    if (word === 'end' && (previous === ';' || previous === 'atomic')) this.inBody = false;
    if (word !== 'atomic' || previous !== 'begin' || this.parentheses !== 0 || opening[0] !== 'create') return;
    const what = opening[opening[1] === 'or' ? 3 : 1];
    this.inBody = what === 'function' || what === 'procedure';
  }

  private takeParenthesis(): void {
    this.parentheses++;
    const name = this.previous.startsWith('"') ? this.previous.slice(1, -1) : this.previous;
    if (isFunction(name)) this.noteCall(name);
  }

  private noteCall(name: string): void {
    if (!this.calls.includes(name)) this.calls.push(name);
  }
}
