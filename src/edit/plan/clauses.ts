import { isToken } from '../../sql/cursor.js';
import { tokensPaced, type Workspace } from '../../sql/paced.js';
import type { SelectStmt, Token } from '../../sql/parser.js';
import type { Replacement, Sql } from '../../sql/text.js';
import { each, paced } from '../../sql/work.js';

const AFTER_GROUPS = ['having', 'window', 'order', 'limit', 'offset', 'fetch', 'for', ';'];
const AFTER_FROM = ['where', 'group', ...AFTER_GROUPS];
const KEYWORDS: ReadonlySet<string> = new Set(['from', 'table', ...AFTER_FROM]);

interface Keyword {
  readonly word: string;
  readonly token: Token;
  /** Where the token before it ends. */
  readonly previousEnd: number;
}

/** The whole text, or what one pair of brackets holds. A SELECT has all its keywords in one. */
interface Level {
  readonly outer: Level | undefined;
  readonly start: number;
  /** Where its last token ends. */
  end: number;
  readonly keywords: Keyword[];
}

/** Finds where clauses begin and end, which the parse tree does not record. */
export class Clauses {
  /** Those that have keywords, in the order in which they end, so inner ones first. */
  private readonly levels: readonly Level[];

  private constructor(levels: readonly Level[]) {
    this.levels = levels;
  }

  static async of(workspace: Workspace, query: Sql): Promise<Clauses> {
    const levels: Level[] = [];
    let level: Level = { outer: undefined, start: 0, end: 0, keywords: [] };
    let previous: Token | undefined;
    let isLabel = false;
    let inComparison = false;
    function visit(token: Token): void {
      if (token.kind === 'comment') return;
      const word = token.kind === 'string' ? '' : token.text.toLowerCase();
      if (word === '(' || word === '[') level = { outer: level, start: token.end, end: token.end, keywords: [] };
      else if ((word === ')' || word === ']') && level.outer) {
        if (level.keywords.length > 0) levels.push(level);
        level = level.outer;
      } else if (KEYWORDS.has(word) && !isLabel && !inComparison) {
        level.keywords.push({ word, token, previousEnd: level.end });
      }
      level.end = token.end;
      inComparison = !isLabel && word === 'distinct' && (isToken(previous, 'is') || isToken(previous, 'not'));
      isLabel = !isLabel && (word === '.' || word === 'as');
      previous = token;
    }
    await paced(workspace, each(await tokensPaced(workspace, query), visit));
    return new Clauses([...levels, level]);
  }

  /** Adds to the end of a select list, where positions in ORDER BY keep their meaning. */
  appendTargets(select: SelectStmt, targets: readonly string[]): Replacement {
    const list = targets.join(', ');
    const { word, token } = this.opening(select).keyword;
    return word === 'from'
      ? { start: token.start, end: token.start, text: `, ${list} ` }
      : { start: token.start, end: token.end, text: `SELECT *, ${list} FROM ` };
  }

  appendGroups(select: SelectStmt, items: readonly string[]): Replacement {
    const end = endBefore(AFTER_GROUPS, this.opening(select));
    return { start: end, end, text: `, ${items.join(', ')} ` };
  }

  /** Where the outermost SELECT's FROM clause ends. Undefined if that SELECT is in parentheses. */
  endOfFrom(select: SelectStmt): number | undefined {
    const opening = this.opening(select);
    return opening.keyword.word === 'from' && !opening.level.outer ? endBefore(AFTER_FROM, opening) : undefined;
  }

  /** The FROM of a SELECT, or the TABLE that stands for all up to there, whose select list is not in the text. */
  private opening({ targetList, fromClause: [item] = [] }: SelectStmt): Opening {
    const last = targetList?.at(-1);
    const target = last && 'ResTarget' in last ? (last.ResTarget.location ?? -1) : -1;
    const place = target < 0 && item && 'RangeVar' in item ? (item.RangeVar.location ?? 0) : target;
    const level = this.levels.find(({ start, end }) => start <= place && place < end);
    const keyword =
      target < 0
        ? level?.keywords.findLast(({ word, token }) => word === 'table' && token.start < place)
        : level?.keywords.find(({ word, token }) => word === 'from' && token.start > place);
    if (!level || !keyword) throw new Error('found neither FROM nor TABLE');
    return { level, keyword };
  }
}

interface Opening {
  readonly level: Level;
  readonly keyword: Keyword;
}

/** Where a SELECT's text ends, up to the first of these keywords behind its FROM. */
function endBefore(words: readonly string[], { level, keyword }: Opening): number {
  const next = level.keywords.find(({ word, token }) => token.start > keyword.token.start && words.includes(word));
  return next?.previousEnd ?? level.end;
}
