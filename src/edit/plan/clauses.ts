import { isToken, tokensOf } from '../../sql/cursor.js';
import type { SelectStmt, Token } from '../../sql/parser.js';
import type { Replacement, Sql } from '../../sql/text.js';
import { findNodes } from '../../sql/tree.js';

const AFTER_GROUPS = ['having', 'window', 'order', 'limit', 'offset', 'fetch', 'for', ';', ')'];
const AFTER_FROM = ['where', 'group', ...AFTER_GROUPS];

/** Finds where clauses begin and end, which the parse tree does not record. */
export class Clauses {
  private readonly tokens: readonly Token[];

  constructor(query: Sql) {
    this.tokens = tokensOf(query).filter(({ kind }) => kind !== 'comment');
  }

  /** Adds to the end of a select list, where positions in ORDER BY keep their meaning. */
  appendTargets(select: SelectStmt, targets: readonly string[]): Replacement {
    const list = targets.join(', ');
    const from = this.fromKeyword(select);
    if (from) return { start: from.start, end: from.start, text: `, ${list} ` };
    const tableStart = findNodes(select.fromClause, 'RangeVar')[0]?.location ?? 0;
    const keyword = this.tokens.findLast((token) => token.start < tableStart && isToken(token, 'table'));
    if (!keyword) throw new Error('found neither FROM nor TABLE');
    return { start: keyword.start, end: keyword.end, text: `SELECT *, ${list} FROM ` };
  }

  appendGroups(select: SelectStmt, items: readonly string[]): Replacement {
    const end = this.before(AFTER_GROUPS, this.fromKeyword(select)?.end ?? 0);
    return { start: end, end, text: `, ${items.join(', ')} ` };
  }

  /** Where the outermost SELECT's FROM clause ends. Undefined if that SELECT is in parentheses. */
  endOfFrom(select: SelectStmt): number | undefined {
    const from = this.fromKeyword(select);
    return from && [...this.keywords(0)].includes(from) ? this.before(AFTER_FROM, from.end) : undefined;
  }

  /** The end of the token before the first of these words from `start` on, or of the last token. */
  private before(words: readonly string[], start: number): number {
    const next = [...this.keywords(start)].find((token) => words.some((word) => isToken(token, word)));
    return this.tokens.findLast((token) => !next || token.start < next.start)?.end ?? start;
  }

  /** Undefined for `TABLE name`, whose select list is not in the text. */
  private fromKeyword({ targetList }: SelectStmt): Token | undefined {
    const last = targetList?.at(-1);
    const start = last && 'ResTarget' in last ? (last.ResTarget.location ?? -1) : -1;
    if (start < 0) return undefined;
    const keywords = [...this.keywords(start)];
    const inComparison = (index: number): boolean =>
      isToken(keywords[index - 1], 'distinct') && ['is', 'not'].some((word) => isToken(keywords[index - 2], word));
    return keywords.find((token, index) => isToken(token, 'from') && !inComparison(index));
  }

  /**
   * The tokens from `start` on that can be keywords of the same SELECT: those outside brackets that are not labels.
   * The last is the parenthesis that closes it, if one does.
   */
  private *keywords(start: number): Generator<Token, void, void> {
    let depth = 0;
    let isLabel = false;
    for (const token of this.tokens) {
      if (token.start < start) continue;
      if (token.text === '(' || token.text === '[') depth++;
      else if (token.text === ')' || token.text === ']') depth--;
      else if (depth === 0 && !isLabel) yield token;
      if (depth < 0) return yield token;
      isLabel = !isLabel && (token.text === '.' || isToken(token, 'as'));
    }
  }
}
