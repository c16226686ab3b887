import { isToken } from '../../sql/cursor.js';
import { type FuncCall, type Node, parse, type ResTarget, type SelectStmt, type Token } from '../../sql/parser.js';
import { shapeOf } from '../../sql/shape.js';
import { firstIndex, Sql } from '../../sql/text.js';
import { repeat, type Work } from '../../sql/work.js';
import { PgError } from '../../wire/error.js';
import type { Range } from './edits.js';

/** An end is found by parsing the text before it again, with no pause. */
const MAX_REPARSED = 32 * 1024;
/** Closing parentheses and words such as NULLS LAST have no location, but few of them come in a row. */
const MAX_TRAILING_TOKENS = 40;
/** Words that leave the tree as it is, of which WITHOUT TIME ZONE is the longest run. */
const MAX_NOISE_TOKENS = 3;

/** The parse tree says where a node starts. This finds where it ends. */
export class Extents {
  private readonly text: string;
  private readonly tokens: readonly Token[];
  /** For each opening bracket, the index of the one that closes it. */
  private readonly closers: Uint32Array;

  private constructor(text: string, tokens: readonly Token[], closers: Uint32Array) {
    this.text = text;
    this.tokens = tokens;
    this.closers = closers;
  }

  static *of(text: string, withComments: readonly Token[]): Work<Extents> {
    const [tokens, open] = [[] as Token[], [] as number[]];
    const closers = new Uint32Array(withComments.length);
    yield* repeat(withComments.length, (index) => {
      const token = withComments[index] as Token;
      if (token.text === '(' || token.text === '[') open.push(tokens.length);
      if (isCloser(token)) closers[open.pop() ?? 0] = tokens.length;
      if (token.kind !== 'comment') tokens.push(token);
    });
    return new Extents(text, tokens, closers);
  }

  /** A call up to its closing parenthesis, and each argument as written, less its name, ALL or VARIADIC. */
  call({ location = 0, args = [], func_variadic }: FuncCall): Range & { readonly args: readonly Range[] } {
    let index = this.indexAt(location);
    while (!this.sees(index, '(')) index++;
    const ranges: Range[] = [];
    const end = this.token(this.lastOf(index)).end;
    for (let position = 0; position < args.length; position++) {
      const variadic = func_variadic && position === args.length - 1;
      const hasKeyword = variadic || (position === 0 && this.sees(index + 1, 'all'));
      const first = index + 1 + (hasKeyword ? 1 : 0) + ('NamedArgExpr' in (args[position] ?? {}) ? 2 : 0);
      index = this.endOfItem(index + 1);
      ranges.push({ start: this.token(first).start, end: this.token(index - 1).end });
    }
    return { start: location, end, args: ranges };
  }

  /** The given number of tokens from a location on. */
  span(location: number, count: number): Range {
    return { start: location, end: this.token(this.indexAt(location) + count - 1).end };
  }

  /** Widens `value` to `(value).field` or `(value).*`. */
  withSelector({ start, end }: Range): Range {
    let [first, last] = [this.indexAt(start), this.indexAt(end)];
    for (; this.sees(last, ')'); last++) first--;
    return { start: this.token(first).start, end: this.token(last + 1).end };
  }

  /** Widens a call in FROM over WITH ORDINALITY. */
  withOrdinality({ start, end }: Range): Range {
    return { start, end: this.token(this.indexAt(end) + 1).end };
  }

  /** Widens a range over the token before it. */
  withKeyword({ start, end }: Range): Range {
    return { start: this.token(this.indexAt(start) - 1).start, end };
  }

  /** An expression, less the parentheses around it. Like the next two, it is undefined for one that is too long. */
  expression(node: Node): Range | undefined {
    const located = locationsIn(node);
    if (!located) return undefined;
    // In `(a + b) * c` and `(a).b`, the text begins before any of its nodes. Only the second takes trying.
    const last = this.indexAt(located.end);
    let first = this.indexAt(located.start);
    while (this.sees(first - 1, '(') && this.lastOf(first - 1) < last) first--;
    for (let index = first; ; index--) {
      const range = this.item({ val: node, location: this.token(index).start });
      if (range || !this.sees(index - 1, '(') || this.lastOf(index - 1) > last + MAX_TRAILING_TOKENS) return range;
    }
  }

  /** An item of a select list, with its alias. */
  item(target: ResTarget): Range | undefined {
    return this.clauses(target.location ?? 0, { targetList: [{ ResTarget: target }] });
  }

  /** The text from `start` that, after the word SELECT, parses to these clauses. */
  clauses(start: number, clauses: SelectStmt): Range | undefined {
    const located = locationsIn(clauses);
    if (!located) return undefined;
    const last = this.indexAt(located.end);
    let wanted: string | undefined;
    let range: Range | undefined;
    for (let index = this.indexAt(start), limit = last + MAX_TRAILING_TOKENS; index <= limit; index++) {
      const first = this.tokens[index];
      if (!first || isCloser(first) || first.text === ';' || (range && first.text === ',')) break;
      index = this.lastOf(index);
      const { end } = this.token(index);
      if (end - start > MAX_REPARSED) break;
      const statement = index < last ? undefined : tryParse(`SELECT ${this.text.slice(start, end)}`);
      if (!statement || !('SelectStmt' in statement)) continue;
      wanted ??= shapeOf(essentials(clauses));
      if (shapeOf(essentials(statement.SelectStmt)) !== wanted) continue;
      range = { start, end };
      limit = index + MAX_NOISE_TOKENS;
    }
    return range;
  }

  /** The comma or closing parenthesis that ends an item of a list. */
  private endOfItem(from: number): number {
    let index = from;
    while (!this.sees(index, ',') && !this.sees(index, ')')) index = this.lastOf(index) + 1;
    return index;
  }

  /** The token itself, or the bracket that closes it. */
  private lastOf(index: number): number {
    return this.closers[index] || index;
  }

  private sees(index: number, text: string): boolean {
    return isToken(this.token(index), text);
  }

  /** The first token from a location on. */
  private indexAt(location: number): number {
    return firstIndex(this.tokens, ({ start }) => start >= location);
  }

  private token(index: number): Token {
    const token = this.tokens[index];
    if (!token) throw new Error('the tokens do not match the parse tree');
    return token;
  }
}

function isCloser({ text }: Token): boolean {
  return text === ')' || text === ']';
}

/** From the first location in a tree to the last, or undefined if they are too far apart. */
function locationsIn(tree: object): Range | undefined {
  let [start, end] = [Number.POSITIVE_INFINITY, 0];
  const isShort = (value: unknown): boolean => {
    if (typeof value !== 'object' || value === null) return true;
    if (Array.isArray(value)) return value.every(isShort);
    const { location = -1 }: { location?: number } = value;
    if (location >= 0) [start, end] = [Math.min(start, location), Math.max(end, location)];
    return end - start <= MAX_REPARSED && Object.values(value).every(isShort);
  };
  return isShort(tree) ? { start, end } : undefined;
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
