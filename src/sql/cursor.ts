import { PgError, SqlState } from '../wire/error.js';
import { parse, type Token, tokenize } from './parser.js';
import { foldName } from './quote.js';
import { Sql, sql } from './text.js';

/** Reads the lexer's tokens one by one, for the grammar that PostgreSQL's parser does not know. */
export class TokenCursor {
  readonly source: Sql;
  private readonly tokens: readonly Token[];
  private index = 0;

  /** `tokens` saves lexing `source` again where the caller has done so. */
  constructor(source: Sql, tokens: readonly Token[] = tokensOf(source)) {
    this.source = source;
    this.tokens = tokens.filter(({ kind }) => kind !== 'comment');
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

  unexpected(hint?: string): PgError {
    const token = this.peek();
    const where = token ? `at or near "${token.text.slice(0, 80)}"` : 'at end of input';
    return new PgError(SqlState.syntaxError, `syntax error ${where}`, { hint, position: this.position });
  }
}

/** Whether a token is this symbol or this word, which is given in lower case. */
export function isToken(token: Token | undefined, text: string): boolean {
  return token?.text.length === text.length && token.text.toLowerCase() === text;
}

/** The tokens of a text, comments included. Throws the lexer's own error where it fails. */
export function tokensOf(source: Sql): Token[] {
  const tokens = tokenize(source.text);
  if (tokens) return tokens;
  throw lexicalError(source);
}

/** The lexer does not say where it failed, but the parser does, once it gets that far. */
export function lexicalError(source: Sql): PgError {
  let from = 0;
  // A command's own words stop the parser early, so start again behind each token that it rejects.
  for (let attempt = 0; attempt < 100; attempt++) {
    const prefix = 'SELECT ';
    try {
      parse(Sql.fromUser(prefix + source.text.slice(from)));
      break;
    } catch (error) {
      if (!(error instanceof PgError)) throw error;
      const index = from + (error.details.position ?? 0) - prefix.length;
      const rejected = /^syntax error at or near "(.*)"$/s.exec(error.message)?.[1];
      if (rejected === undefined) return error.with({ position: source.origin(index) });
      from = index + rejected.length;
    }
  }
  return new PgError(SqlState.syntaxError, 'malformed string, name or comment in tagged statement');
}
