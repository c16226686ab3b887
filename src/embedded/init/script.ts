import { lex, type Token } from '../../sql/lexer.js';

/** A statement, or a backslash command of psql. */
export interface Step {
  readonly kind: 'statement' | 'command';
  /** A character for each byte, since a script can name its own encoding. */
  readonly text: string;
  readonly offset: number;
  /** Where in the script its first word is, after any comments. */
  readonly codeOffset: number;
}

/** Cuts a script into steps as psql does. It goes one at a time, since only the server's reply shows that data follows. */
export class Script {
  private readonly text: string;
  private standardStrings = true;
  /** The end of what has been taken. */
  private offset = 0;
  /** The lexer, from `offset` on. It reads ahead, so it is dropped when it may have taken something else for SQL. */
  private tokens: Iterator<Token, undefined> | undefined;
  /** The data of a COPY on the current line, to pass over once the rest of that line has been read. */
  private data: { readonly start: number; readonly end: number } | undefined;

  constructor(text: string) {
    this.text = text;
  }

  /** `standardStrings` is the server's standard_conforming_strings. */
  next(standardStrings: boolean): Step | undefined {
    if (standardStrings !== this.standardStrings) this.tokens = undefined;
    this.standardStrings = standardStrings;
    let offset: number | undefined;
    let codeOffset: number | undefined;
    const ending = new Ending();
    for (let token = this.nextToken(); token; token = this.nextToken()) {
      if (token.kind === 'backslash' && codeOffset === undefined) return this.command(token.start);
      // A comment that leads a statement may be its tag, so it is kept.
      if (!token.text.startsWith('--')) offset ??= token.start;
      if (token.kind === 'comment') continue;
      codeOffset ??= token.start;
      if (ending.isAt(token)) break;
    }
    if (offset === undefined) return undefined;
    return { kind: 'statement', text: this.text.slice(offset, this.offset), offset, codeOffset: codeOffset ?? offset };
  }

  /** The lines after the current one, up to `\.` or the end of the script. */
  copyData(): Pick<Step, 'text' | 'offset'> {
    const offset = this.data?.end ?? Math.min(this.lineEnd(this.offset) + 1, this.text.length);
    const pattern = /(?<=\n)\\\.\r?(\n|$)/g;
    pattern.lastIndex = offset;
    const marker = pattern.exec(this.text);
    this.data = { start: this.data?.start ?? offset, end: marker ? pattern.lastIndex : this.text.length };
    return { text: this.text.slice(offset, marker?.index), offset };
  }

  /** Counts from 1. */
  lineAt(offset: number): number {
    let line = 1;
    for (let at = this.text.indexOf('\n'); at !== -1 && at < offset; at = this.text.indexOf('\n', at + 1)) line++;
    return line;
  }

  private nextToken(): Token | undefined {
    this.tokens ??= tokensFrom(this.text, this.offset, this.standardStrings);
    const token = this.tokens.next().value;
    if (this.data && (token?.start ?? this.text.length) >= this.data.start) {
      this.skipTo(this.data.end);
      this.data = undefined;
      return this.nextToken();
    }
    this.offset = token?.end ?? this.text.length;
    return token;
  }

  private command(offset: number): Step {
    this.skipTo(this.lineEnd(offset));
    return { kind: 'command', text: this.text.slice(offset, this.offset), offset, codeOffset: offset };
  }

  private skipTo(offset: number): void {
    this.offset = offset;
    this.tokens = undefined;
  }

  private lineEnd(offset: number): number {
    const end = this.text.indexOf('\n', offset);
    return end === -1 ? this.text.length : end;
  }
}

/** Finds the semicolon that ends a statement, which is none in a rule's parentheses or in BEGIN ATOMIC … END. */
class Ending {
  private first: string | undefined;
  private previous = '';
  private parentheses = 0;
  private inBody = false;

  isAt({ kind, text }: Token): boolean {
    const { previous } = this;
    const word = kind === 'word' ? text.toLowerCase() : text;
    this.first ??= word;
    this.previous = word;
    if (word === '(') this.parentheses++;
    else if (word === ')') this.parentheses--;
    else if (this.parentheses > 0) return false;
    else if (word === 'atomic' && previous === 'begin' && this.first === 'create') this.inBody = true;
    else if (word === 'end' && (previous === ';' || previous === 'atomic')) this.inBody = false;
    return word === ';' && !this.inBody;
  }
}

function* tokensFrom(text: string, offset: number, standardStrings: boolean): Generator<Token, undefined> {
  const rest = text.slice(offset);
  const read: Token[] = [];
  const work = lex(
    rest,
    (kind, start, end) => read.push({ kind, text: rest.slice(start, end), start: offset + start, end: offset + end }),
    standardStrings,
  );
  while (!work.next().done) yield* read.splice(0);
  yield* read;
  return undefined;
}
