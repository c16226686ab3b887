/** A statement, or a backslash command of psql. */
export interface Step {
  readonly kind: 'statement' | 'command';
  /** A character for each byte, since a script can name its own encoding. */
  readonly text: string;
  readonly offset: number;
  /** Where in the script its first word is, after any comments. */
  readonly codeOffset: number;
}

const WORD = String.raw`[a-z_\x80-\xff][\w\x80-\xff]*`;

/** What opens a comment or a quote, a word, or any other character that is not a space. */
const TOKEN = new RegExp(String.raw`--|/\*|e'|\$(?:${WORD})?\$|[a-z_\x80-\xff][\w$\x80-\xff]*|[^ \t-\r]`, 'gi');

/** The starts of the statements whose body can be BEGIN ATOMIC … END, with semicolons inside. */
const ROUTINE = /^create (or replace )?(function|procedure) /;

/**
 * Cuts a script into steps by psql's rules, and leaves it to the server to read them. PostgreSQL's own lexer cannot
 * do this: the data after a COPY is not SQL, and only the server's reply shows that some follows.
 */
export class Script {
  /** The server's standard_conforming_strings. */
  standardStrings = true;
  private readonly text: string;
  private offset = 0;
  /** The data of a COPY on the current line, to pass over once the rest of that line has been read. */
  private data: { readonly start: number; readonly end: number } | undefined;

  constructor(text: string) {
    this.text = text;
  }

  next(): Step | undefined {
    let start: number | undefined;
    let codeOffset: number | undefined;
    let opening = '';
    let parentheses = 0;
    let blocks = 0;
    for (let token = this.nextToken(); token; token = this.nextToken()) {
      const word = token[0].toLowerCase();
      if (word === '\\' && codeOffset === undefined) return this.command(token.index);
      this.offset = this.endOf(token[0]);
      if (word === '--') continue;
      // A comment that leads a statement may be its tag, so it is kept.
      start ??= token.index;
      if (word === '/*') continue;
      codeOffset ??= token.index;
      if (opening.length < 30) opening += `${word} `;
      if (word === '(') parentheses++;
      else if (word === ')') parentheses = Math.max(parentheses - 1, 0);
      else if (parentheses > 0) continue;
      else if (word === 'begin' ? ROUTINE.test(opening) : word === 'case' && blocks > 0) blocks++;
      else if (word === 'end' && blocks > 0) blocks--;
      else if (word === ';' && blocks === 0) break;
    }
    if (start === undefined) return undefined;
    return {
      kind: 'statement',
      text: this.text.slice(start, this.offset),
      offset: start,
      codeOffset: codeOffset ?? start,
    };
  }

  /** The lines after the current one, up to `\.` or the end of the script. */
  copyData(): Pick<Step, 'text' | 'offset'> {
    const offset = this.data?.end ?? Math.min(this.lineEnd() + 1, this.text.length);
    const marker = search(/(?<=\n)\\\.\r?(\n|$)/g, this.text, offset);
    this.data = { start: this.data?.start ?? offset, end: marker ? marker.index + marker[0].length : this.text.length };
    return { text: this.text.slice(offset, marker?.index), offset };
  }

  /** Counts from 1. */
  lineAt(offset: number): number {
    let line = 1;
    for (let at = this.text.indexOf('\n'); at !== -1 && at < offset; at = this.text.indexOf('\n', at + 1)) line++;
    return line;
  }

  private nextToken(): RegExpExecArray | null {
    let token = search(TOKEN, this.text, this.offset);
    if (this.data && (token?.index ?? this.text.length) >= this.data.start) {
      token = search(TOKEN, this.text, this.data.end);
      this.data = undefined;
    }
    this.offset = token ? token.index + token[0].length : this.text.length;
    return token;
  }

  /** Where the comment or quote that this token opens ends. A doubled quote reads as two quotes in a row. */
  private endOf(token: string): number {
    if (token === '--') return this.lineEnd();
    if (token === '/*') return this.commentEnd();
    if (/^e'$/i.test(token) || (token === "'" && !this.standardStrings)) return this.escapedStringEnd();
    if (!/^(['"]|\$.*\$)$/.test(token)) return this.offset;
    const closing = this.text.indexOf(token, this.offset);
    return closing === -1 ? this.text.length : closing + token.length;
  }

  private escapedStringEnd(): number {
    for (const mark of this.marks(/\\.|''?/gs)) if (mark[0] === "'") return mark.index + 1;
    return this.text.length;
  }

  private commentEnd(): number {
    let depth = 1;
    for (const mark of this.marks(/\/\*|\*\//g)) {
      depth += mark[0] === '/*' ? 1 : -1;
      if (depth === 0) return mark.index + 2;
    }
    return this.text.length;
  }

  private marks(pattern: RegExp): Iterable<RegExpExecArray> {
    pattern.lastIndex = this.offset;
    return this.text.matchAll(pattern);
  }

  private lineEnd(): number {
    const end = this.text.indexOf('\n', this.offset);
    return end === -1 ? this.text.length : end;
  }

  private command(offset: number): Step {
    this.offset = this.lineEnd();
    return { kind: 'command', text: this.text.slice(offset, this.offset), offset, codeOffset: offset };
  }
}

function search(pattern: RegExp, text: string, offset: number): RegExpExecArray | null {
  pattern.lastIndex = offset;
  return pattern.exec(text);
}
