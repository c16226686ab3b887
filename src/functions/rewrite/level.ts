import type { DeleteStmt, FuncCall, JoinExpr, Node, RangeVar, SelectStmt, UpdateStmt } from '../../sql/parser.js';
import { quoteName } from '../../sql/quote.js';
import { WRITING_KINDS } from '../../sql/tree.js';
import type { FunctionKinds } from './function-kinds.js';
import { functionItemName, isSelect, type Path } from './walk.js';

/** The query that an expression belongs to, and the place that it has there. */
export interface Level {
  /** Undefined outside a query, as in a column's DEFAULT. */
  readonly query: Path | undefined;
  /** Undefined if that query is not a SELECT. */
  readonly select: SelectStmt | undefined;
  readonly clause: string;
  /** From the expression up to, and not including, the query. */
  readonly enclosing: readonly Path[];
}

export function levelOf(path: Path): Level {
  const enclosing: Path[] = [];
  let query: Path | undefined = path;
  for (; query && !isQuery(query); query = query.parent) enclosing.push(query);
  const select = query && isSelect(query) ? query.value : undefined;
  return { query, select, clause: enclosing.at(-1)?.field ?? '', enclosing };
}

function isQuery(path: Path): boolean {
  return isSelect(path) || WRITING_KINDS.some((kind) => kind === path.field);
}

/** The clauses that are computed once for each group, where a query has groups. */
export const AFTER_GROUPING = ['targetList', 'havingClause', 'sortClause', 'distinctClause', 'windowClause'];

/** Whether a path is a part of an aggregate that is computed for each row. The `x` of `rank(x) WITHIN GROUP` is not. */
export function feedsAggregate({ field, parent }: Path, is: FunctionKinds): boolean {
  if (!parent || !is(parent, 'aggregate')) return false;
  return !(field === 'args' && (parent.value as FuncCall).agg_within_group);
}

type Rows = readonly string[] | undefined;

const knownRows = new WeakMap<object, Rows>();
const ONCE_ONLY = ['fromClause', 'usingClause', 'limitCount', 'limitOffset', 'valuesLists'];

/**
 * A whole-row reference to each FROM item that feeds an expression. There are none where it is
 * evaluated once, and it is undefined where an item has no name.
 */
export function rowsFeeding({ query, clause, enclosing }: Level): Rows {
  const join: JoinExpr | undefined = enclosing.find(({ field }) => field === 'quals')?.parent?.value;
  if (join) return once(join, () => [join.larg, join.rarg]);
  if (!query || ONCE_ONLY.includes(clause)) return [];
  // Which side of a MERGE is visible depends on the WHEN clause.
  if (query.field === 'MergeStmt') return undefined;
  const { relation, fromClause = [], usingClause = [] }: UpdateStmt & DeleteStmt = query.value;
  return once(query.value, () => [...(relation ? [{ RangeVar: relation }] : []), ...fromClause, ...usingClause]);
}

/** Each call in a query asks for its rows, and FROM can be as long as the select list. */
function once(owner: object, items: () => (Node | undefined)[]): Rows {
  if (!knownRows.has(owner)) knownRows.set(owner, rowsOf(items()));
  return knownRows.get(owner);
}

export function rowsOf(items: readonly (Node | undefined)[]): Rows {
  const [rows, pending] = [[] as string[], items.toReversed()];
  while (pending.length > 0) {
    const item = pending.pop();
    if (item && 'JoinExpr' in item && !item.JoinExpr.alias) pending.push(item.JoinExpr.rarg, item.JoinExpr.larg);
    else if (item) {
      const name = nameOf(item);
      if (name === undefined) return undefined;
      rows.push(`${name}.*`);
    }
  }
  return rows;
}

function nameOf(item: Node): string | undefined {
  const [{ alias }]: [Pick<RangeVar, 'alias'>] = Object.values(item) as [object];
  if (alias?.aliasname) return quoteName(alias.aliasname);
  if ('RangeTableSample' in item) return item.RangeTableSample.relation && nameOf(item.RangeTableSample.relation);
  if ('RangeVar' in item) {
    const { schemaname, relname = '' } = item.RangeVar;
    return [...(schemaname ? [schemaname] : []), relname].map(quoteName).join('.');
  }
  const name = 'RangeFunction' in item ? functionItemName(item.RangeFunction) : undefined;
  return name && quoteName(name);
}

/** The joins of a FROM clause, less those of its sub-queries. */
export function joinsOf(items: readonly (Node | undefined)[] = []): JoinExpr[] {
  const joins = items.flatMap((item) => (item && 'JoinExpr' in item ? item.JoinExpr : []));
  // The loop also reaches the joins that it adds.
  for (const { larg, rarg } of joins) {
    for (const side of [larg, rarg]) if (side && 'JoinExpr' in side) joins.push(side.JoinExpr);
  }
  return joins;
}
