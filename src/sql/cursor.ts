import { PgError, SqlState } from '../wire/error.js';
import { MAX_QUOTED, type Token, tokenize } from './lexer.js';
import { parsePaced, type Workspace } from './paced.js';
import { type Node, parse } from './parser.js';
import { foldName } from './quote.js';
import { type Sql, sql } from './text.js';
import { finish } from './work.js';

/** Far more than the server keeps of a name. Errors quote names, so there has to be a limit. */
const MAX_NAME = 4096;

/** Reads the lexer's tokens one by one, for the grammar that PostgreSQL's parser does not know. */
export class TokenCursor {
  readonly source: Sql;
  /** The hint of a syntax error that has no better one. */
  usage: string | undefined;
  private readonly tokens: readonly Token[];
  private readonly workspace: Workspace | undefined;
  private index = 0;

  /** Only a text that is known to be short can do without its `tokens` and a `workspace`. */
  constructor(source: Sql, tokens: readonly Token[] = tokensOf(source), workspace?: Workspace) {
    this.source = source;
    this.tokens = tokens.filter(({ kind }) => kind !== 'comment');
    this.workspace = workspace;
  }

  /** Parses a part of the command, however long it is. */
  async parse(source: Sql): Promise<Node[]> {
    return this.workspace ? parsePaced(this.workspace, source) : parse(source);
  }

  peek(ahead = 0): Token | undefined {
    return this.tokens[this.index + ahead];
  }

  /** Whether a token is this symbol or this word, which is given in lower case. */
  sees(text: string, ahead = 0): boolean {
    return isToken(this.peek(ahead), text);
  }

  next(): Token {
    const token = this.peek();
    if (!token) throw this.unexpected();
    this.index++;
    return token;
  }

  accept(text: string): boolean {
    if (!this.sees(text)) return false;
    this.index++;
    return true;
  }

  expect(text: string): void {
    if (!this.accept(text)) throw this.unexpected(`Expected ${text.toUpperCase()} here.`);
  }

  expectEnd(): void {
    if (this.peek()) throw this.unexpected();
  }

  /** An identifier, folded or unquoted as the server would. */
  name(): string {
    const token = this.peek();
    if (token?.kind !== 'word' && token?.kind !== 'quotedName') throw this.unexpected('Expected a name here.');
    if (token.text.length > MAX_NAME) throw this.unexpected('That is too long for a name.');
    this.index++;
    if (token.kind === 'word') return foldName(token.text);
    const [statement] = parse(sql`SHOW ${this.source.slice(token.start, token.end)}`);
    return (statement && 'VariableShowStmt' in statement && statement.VariableShowStmt.name) || '';
  }

  /** Items with commas between them. */
  list<Item>(item: () => Item): Item[] {
    const items = [item()];
    while (this.accept(',')) items.push(item());
    return items;
  }

  /** Takes all that is left, comments included. */
  rest(): Sql {
    const start = this.tokens[this.index - 1]?.end ?? 0;
    this.index = this.tokens.length;
    return this.source.slice(start);
  }

  /** Where the next token stands in the user's text. */
  get position(): number | undefined {
    return this.source.origin(this.peek()?.start ?? this.tokens.at(-1)?.end ?? 0);
  }

  unexpected(hint: string | undefined = this.usage): PgError {
    const token = this.peek();
    const where = token ? `at or near "${token.text.slice(0, MAX_QUOTED)}"` : 'at end of input';
    return new PgError(SqlState.syntaxError, `syntax error ${where}`, { hint, position: this.position });
  }
}

/** Whether a token is this symbol or this word, which is given in lower case. */
export function isToken(token: Token | undefined, text: string): boolean {
  return token?.text.length === text.length && token.text.toLowerCase() === text;
}

/** The tokens of a short text, comments included. Throws the lexer's own error where it fails. */
export function tokensOf(source: Sql): Token[] {
  return finish(tokenize(source));
}
