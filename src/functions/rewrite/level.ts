import type { DeleteStmt, JoinExpr, Node, RangeVar, SelectStmt, UpdateStmt } from '../../sql/parser.js';
import { quoteName } from '../../sql/quote.js';
import { columnName, nameParts, shapeOf } from '../../sql/shape.js';
import { WRITING_KINDS } from '../../sql/tree.js';
import { ancestry, descendants, isLiteral, isSelect, type Path, partsOf, targetsOf } from './walk.js';

/** The query that an expression belongs to, and the place that it has there. */
export interface Level {
  /** Undefined if that query is not a SELECT. */
  readonly select: SelectStmt | undefined;
  readonly clause: string;
  /** From the expression up to, and not including, the query. */
  readonly enclosing: readonly Path[];
  /**
   * A whole-row reference to each FROM item that feeds the expression. There are none where it is
   * evaluated once, and it is undefined where an item has no name.
   */
  readonly rows: readonly string[] | undefined;
}

const ONCE_ONLY = ['fromClause', 'usingClause', 'limitCount', 'limitOffset', 'valuesLists'];

export function levelOf(path: Path): Level {
  const paths = ancestry(path);
  const depth = paths.findIndex((step) => isSelect(step) || WRITING_KINDS.some((kind) => kind === step.field));
  const query = paths[depth];
  const enclosing = query ? paths.slice(0, depth) : paths;
  const clause = enclosing.at(-1)?.field ?? '';
  const join = enclosing.find(({ field }) => field === 'quals')?.parent?.value as JoinExpr | undefined;
  const rows = join ? rowsOf([join.larg, join.rarg]) : !query || ONCE_ONLY.includes(clause) ? [] : queryRows(query);
  return { select: query && isSelect(query) ? query.value : undefined, clause, enclosing, rows };
}

function queryRows({ field, value }: Path): string[] | undefined {
  // Which side of a MERGE is visible depends on the WHEN clause.
  if (field === 'MergeStmt') return undefined;
  const { relation, fromClause = [], usingClause = [] }: UpdateStmt & DeleteStmt = value;
  return rowsOf([...(relation ? [{ RangeVar: relation }] : []), ...fromClause, ...usingClause]);
}

export function rowsOf(items: readonly (Node | undefined)[]): string[] | undefined {
  const names = items.flatMap(namesOf);
  return names.includes(undefined) ? undefined : names.map((name) => `${name}.*`);
}

function namesOf(item: Node | undefined): (string | undefined)[] {
  if (!item) return [];
  const [{ alias }]: [Pick<RangeVar, 'alias'>] = Object.values(item) as [object];
  if (alias?.aliasname) return [quoteName(alias.aliasname)];
  if ('JoinExpr' in item) return [item.JoinExpr.larg, item.JoinExpr.rarg].flatMap(namesOf);
  if ('RangeTableSample' in item) return namesOf(item.RangeTableSample.relation);
  if ('RangeVar' in item) {
    const { schemaname, relname = '' } = item.RangeVar;
    return [[...(schemaname ? [schemaname] : []), relname].map(quoteName).join('.')];
  }
  const [first] = 'RangeFunction' in item ? (item.RangeFunction.functions ?? []) : [];
  const name = first && 'List' in first ? columnName(first.List.items?.[0]) : undefined;
  return [name && quoteName(name)];
}

/** The index of the select-list item that a GROUP BY or ORDER BY key names by position or by name, or -1. */
export function referencedTarget(key: Node | undefined, select: SelectStmt): number {
  if (key && 'A_Const' in key) return (key.A_Const.ival?.ival ?? 0) - 1;
  const [name, ...more] = key && 'ColumnRef' in key ? nameParts(key.ColumnRef.fields) : [];
  if (name === undefined || more.length > 0) return -1;
  return targetsOf(select).findIndex((target) => (target.name ?? columnName(target.val)) === name);
}

/** The expressions of DISTINCT ON and ORDER BY. */
export function sortKeysOf({ distinctClause = [], sortClause = [] }: SelectStmt): Node[] {
  const distinctOn = distinctClause.filter((key) => Object.keys(key).length > 0);
  return [...distinctOn, ...sortClause.flatMap((key) => ('SortBy' in key ? (key.SortBy.node ?? []) : []))];
}

export function groupingKeys(select: SelectStmt | undefined): Node[] {
  const flatten = (key: Node): Node[] => {
    if ('GroupingSet' in key) return (key.GroupingSet.content ?? []).flatMap(flatten);
    return 'RowExpr' in key ? (key.RowExpr.args ?? []).flatMap(flatten) : [key];
  };
  return (select?.groupClause ?? []).flatMap(flatten);
}

/** What a query groups by, with each position or name replaced by the expression that it stands for. */
export function groupedNodes(select: SelectStmt): Node[] {
  const targets = targetsOf(select);
  return groupingKeys(select).map((key) => targets[referencedTarget(key, select)]?.val ?? key);
}

/** Tells the nodes that a query groups by, other than the plain columns that a sub-select may use. */
export function groupedExpressions(select: SelectStmt | undefined): ((path: Path) => boolean) | undefined {
  if (!select?.groupClause) return undefined;
  // A column that a full join merges is a COALESCE in disguise.
  const merged = descendants(select.fromClause).flatMap(({ value }: Path<JoinExpr>) =>
    value.jointype === 'JOIN_FULL' ? nameParts(value.usingClause) : [],
  );
  const keys = groupedNodes(select).filter((key) =>
    'ColumnRef' in key ? merged.includes(nameParts(key.ColumnRef.fields)[0]) : !isLiteral(key),
  );
  return keys.length > 0 ? isLike(keys) : undefined;
}

/** Tells the nodes that may be the same expression as one of these. */
export function isLike(nodes: readonly Node[]): (path: Path) => boolean {
  const kinds = new Set(nodes.flatMap(Object.keys));
  const shapes = new Set(nodes.map(unqualifiedShape));
  return ({ field, value }) => kinds.has(field) && shapes.has(unqualifiedShape({ [field]: value }));
}

/** `t.a + 1` and `a + 1` may well be the same expression, and so for the names of functions and types. */
function unqualifiedShape(tree: object): string {
  const copy = structuredClone(tree);
  for (const { value } of partsOf(copy)) {
    for (const field of ['fields', 'funcname', 'names']) {
      const name: unknown = Reflect.get(value, field);
      if (Array.isArray(name)) Reflect.set(value, field, name.slice(-1));
    }
  }
  return shapeOf(copy);
}
