import { isToken, tokensOf } from '../../sql/cursor.js';
import { type FuncCall, type Node, parse, type SelectStmt, type Token } from '../../sql/parser.js';
import { shapeOf } from '../../sql/shape.js';
import { Sql } from '../../sql/text.js';
import { PgError } from '../../wire/error.js';
import type { Range } from './edits.js';
import { descendants } from './walk.js';

/** Closing parentheses and words such as NULLS LAST have no location, but few of them come in a row. */
const MAX_TRAILING_TOKENS = 40;
/** Words that leave the tree as it is, of which WITHOUT TIME ZONE is the longest run. */
const MAX_NOISE_TOKENS = 3;

/** The parse tree says where a node starts. This finds where it ends. */
export class Extents {
  private readonly text: string;
  private readonly tokens: readonly Token[];
  private readonly indexes: ReadonlyMap<number, number>;

  constructor(source: Sql) {
    this.text = source.text;
    this.tokens = tokensOf(source).filter(({ kind }) => kind !== 'comment');
    this.indexes = new Map(this.tokens.map(({ start }, index) => [start, index]));
  }

  /** A call up to its closing parenthesis, and each argument as written, less its name or VARIADIC. */
  call({ location = 0, args = [], func_variadic }: FuncCall): Range & { readonly args: readonly Range[] } {
    let index = this.indexAt(location);
    while (!this.sees(index, '(')) index++;
    const ranges: Range[] = [];
    for (let position = 0; !this.sees(index, ')'); position++) {
      const variadic = func_variadic && position === args.length - 1;
      const first = index + 1 + (variadic ? 1 : 0) + ('NamedArgExpr' in (args[position] ?? {}) ? 2 : 0);
      index = this.endOfItem(index + 1);
      ranges.push({ start: this.token(first).start, end: this.token(index - 1).end });
    }
    return { start: location, end: this.token(index).end, args: ranges };
  }

  /** The given number of tokens from a location on. */
  span(location: number, count: number): Range {
    return { start: location, end: this.token(this.indexAt(location) + count - 1).end };
  }

  /** Widens `value` to `(value).field` or `(value).*`. */
  withSelector({ start, end }: Range): Range {
    let [first, last] = [this.indexAt(start), this.indexAfter(end)];
    for (; this.sees(last, ')'); last++) first--;
    return { start: this.token(first).start, end: this.token(last + 1).end };
  }

  /** Widens a call in FROM over WITH ORDINALITY. */
  withOrdinality({ start, end }: Range): Range {
    return { start, end: this.token(this.indexAfter(end) + 1).end };
  }

  /** Widens a range over the token before it. */
  withKeyword({ start, end }: Range): Range {
    return { start: this.token(this.indexAt(start) - 1).start, end };
  }

  /** An expression, less the parentheses around it. */
  expression(node: Node): Range | undefined {
    const leftmost = locationsIn(node).reduce((a, b) => Math.min(a, b));
    // In `(a + b) * c`, the text begins before any of its nodes.
    for (let index = this.indexAt(leftmost); ; index--) {
      const range = this.clauses(this.token(index).start, { targetList: [{ ResTarget: { val: node } }] });
      if (range || !this.sees(index - 1, '(')) return range;
    }
  }

  /** The text from `start` that, after the word SELECT, parses to these clauses. */
  clauses(start: number, clauses: SelectStmt): Range | undefined {
    const wanted = shapeOf(essentials(clauses));
    const last = this.indexAt(locationsIn(clauses).reduce((a, b) => Math.max(a, b), start));
    let range: Range | undefined;
    for (let index = this.indexAt(start), depth = 0, limit = last + MAX_TRAILING_TOKENS; index <= limit; index++) {
      const token = this.tokens[index];
      depth += nesting(token?.text);
      if (!token || depth < 0 || token.text === ';') break;
      if (depth > 0 || index < last) continue;
      const statement = tryParse(`SELECT ${this.text.slice(start, token.end)}`);
      if (statement && 'SelectStmt' in statement && shapeOf(essentials(statement.SelectStmt)) === wanted) {
        range = { start, end: token.end };
        limit = index + MAX_NOISE_TOKENS;
      }
    }
    return range;
  }

  /** The comma or closing parenthesis that ends an item of a list. */
  private endOfItem(from: number): number {
    for (let index = from, depth = 0; ; index++) {
      const { text } = this.token(index);
      if (depth === 0 && (text === ',' || text === ')')) return index;
      depth += nesting(text);
    }
  }

  private sees(index: number, text: string): boolean {
    return isToken(this.token(index), text);
  }

  private indexAt(location: number): number {
    return this.indexes.get(location) ?? this.indexAfter(location);
  }

  private indexAfter(location: number): number {
    return this.tokens.findIndex(({ start }) => start >= location);
  }

  private token(index: number): Token {
    const token = this.tokens[index];
    if (!token) throw new Error('the tokens do not match the parse tree');
    return token;
  }
}

function nesting(text: string | undefined): number {
  return text === '(' || text === '[' ? 1 : text === ')' || text === ']' ? -1 : 0;
}

function locationsIn(tree: object): number[] {
  return descendants(tree)
    .map(({ value }): number => Reflect.get(value, 'location') ?? -1)
    .filter((location) => location >= 0);
}

function essentials({ op: _op, limitOption: _limitOption, ...clauses }: SelectStmt): SelectStmt {
  return clauses;
}

function tryParse(text: string): Node | undefined {
  try {
    return parse(Sql.from(text))[0];
  } catch (error) {
    if (error instanceof PgError) return undefined;
    throw error;
  }
}
