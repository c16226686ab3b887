import type { ColumnRef, Node, ResTarget, SelectStmt } from '../../sql/parser.js';
import { quoteName } from '../../sql/quote.js';
import { nameParts } from '../../sql/shape.js';
import type { Work } from '../../sql/work.js';
import type { FunctionKinds } from './function-kinds.js';
import { joinsOf, rowsOf } from './level.js';
import { Shapes } from './shapes.js';
import { holds, isColumn, isLiteral, itemName, type Path, partsOf, targetsOf } from './walk.js';

/** What a SELECT groups by. */
export interface GroupKeys {
  /** With each position or alias replaced by the expression that it stands for. */
  readonly nodes: readonly Node[];
  /** The indexes of the items of the select list that are named by position or by alias. */
  readonly targets: ReadonlySet<number>;
  /** The items that are named by an alias which may also be a column's name. It would then be that column. */
  readonly doubtful: readonly Node[];
  /** Whether ROLLUP, CUBE or GROUPING SETS can make a key NULL. */
  readonly hasSets: boolean;
  readonly shapes: Shapes;
  /** Tells the keys that a sub-select cannot use: all but plain columns. */
  isExpression(path: Path): boolean;
  /** Tells the keys that are a column of USING or NATURAL. Where its two sides differ in type, that is a cast. */
  isMergedColumn(path: Path): boolean;
}

/** Whether the catalog has shown that a table in a query's FROM has a column of this name. */
export type TableColumns = (select: SelectStmt, name: string) => boolean;

/** The names in GROUP BY that items of the select list have as aliases. */
export function aliasesInGroupBy(select: SelectStmt): string[] {
  const aliases = new Set(targetsOf(select).map(({ name }) => name));
  const names = (select.groupClause ?? []).flatMap(flatten).flatMap((key) => bareName(key) ?? []);
  return names.filter((name) => aliases.has(name));
}

export function* groupKeysOf(query: Path<SelectStmt>, is: FunctionKinds, hasColumn: TableColumns): Work<GroupKeys> {
  const select = query.value;
  const items = targetsOf(select);
  const targetOf = targetFinder(items);
  const written = (select.groupClause ?? []).flatMap(flatten);
  const columns = written.some(bareName) && !query.seesOuterQuery ? yield* knownColumns(query) : new Set();
  const [nodes, doubtful, targets, shapes] = [[] as Node[], [] as Node[], new Set<number>(), new Shapes('close')];
  const cannotBeKey = (path: Path): boolean => path.field === 'over' || is(path, 'aggregate');
  for (const key of new Map(written.map((node) => [bareName(node) ?? node, node])).values()) {
    const [name, index] = [bareName(key), targetOf(key)];
    const item = items[index]?.val;
    // In GROUP BY, unlike in ORDER BY, a column of the query's tables hides an alias.
    const node =
      !item || (name && (columns.has(name) || hasColumn(select, name) || (yield* holds(item, cannotBeKey))))
        ? key
        : item;
    if (node === item) targets.add(index);
    if (node === item && name) doubtful.push(item);
    nodes.push(node);
    shapes.of(node);
    yield;
  }

  const joins = joinsOf(select.fromClause);
  const isMergedName = mergedNames(select);
  const isMerged = (key: Node): boolean => 'ColumnRef' in key && isMergedName(lastName(key.ColumnRef));
  // A column that a full join merges is always a COALESCE in disguise.
  const coalesced = new Set(
    joins.flatMap((join) => (join.jointype === 'JOIN_FULL' ? nameParts(join.usingClause) : [])),
  );
  const isExpression = (key: Node): boolean => ('ColumnRef' in key ? coalesced.has(bareName(key)) : !isLiteral(key));
  const expressions = nodes.filter(isExpression);
  const isSame = shapes.matcher(expressions);
  const isAlike = new Shapes('loose').matcher(expressions.filter((key) => !('TypeCast' in key)));
  return {
    nodes,
    targets,
    doubtful,
    hasSets: select.groupClause?.some((key) => 'GroupingSet' in key) ?? false,
    shapes,
    isExpression: (path) => isSame(path) || isAlike(path),
    isMergedColumn: shapes.matcher(nodes.filter(isMerged)),
  };
}

/** Tells the names of the columns that USING or NATURAL may have merged. */
export function mergedNames({ fromClause }: SelectStmt): (name: string | undefined) => boolean {
  const joins = joinsOf(fromClause);
  const merged = new Set(joins.flatMap(({ usingClause }) => nameParts(usingClause)));
  const isNatural = joins.some((join) => join.isNatural);
  return (name) => name !== undefined && (isNatural || merged.has(name));
}

function flatten(key: Node): Node[] {
  if ('GroupingSet' in key) return (key.GroupingSet.content ?? []).flatMap(flatten);
  return 'RowExpr' in key ? (key.RowExpr.args ?? []).flatMap(flatten) : [key];
}

/** The names that are sure to be columns of the query's own tables, since the query uses them as such. */
function* knownColumns(query: Path<SelectStmt>): Work<Set<string | undefined>> {
  const { targetList, whereClause, havingClause, fromClause = [] } = query.value;
  const tables = new Set(rowsOf(fromClause));
  const names = new Set<string | undefined>();
  for (const { value } of yield* partsOf([targetList, whereClause, havingClause], isColumn)) {
    const [first = '', ...rest] = nameParts((value as ColumnRef).fields);
    if (rest.length > 0 || !tables.has(`${quoteName(first)}.*`)) names.add(rest.at(-1) ?? first);
    yield;
  }
  return names;
}

function lastName({ fields }: ColumnRef): string | undefined {
  return nameParts(fields).at(-1);
}

export function bareName(key: Node): string | undefined {
  return 'ColumnRef' in key && key.ColumnRef.fields?.length === 1 ? lastName(key.ColumnRef) : undefined;
}

/** Finds the index of the item that a key names by position or by name, or -1. */
export function targetFinder(targets: readonly ResTarget[]): (key: Node) => number {
  const indexes = new Map(targets.map((target, index) => [itemName(target), index] as const).reverse());
  indexes.delete(undefined);
  return (key) => ('A_Const' in key ? (key.A_Const.ival?.ival ?? 0) - 1 : (indexes.get(bareName(key)) ?? -1));
}

/** The expressions of DISTINCT ON and ORDER BY. */
export function sortKeysOf(select: SelectStmt): Node[] {
  const sortKeys = (select.sortClause ?? []).flatMap((key) => ('SortBy' in key ? (key.SortBy.node ?? []) : []));
  return [...distinctKeysOf(select), ...sortKeys];
}

/** A plain DISTINCT is a list of one empty node. */
export function distinctKeysOf({ distinctClause = [] }: SelectStmt): Node[] {
  return distinctClause.filter((key) => Object.keys(key).length > 0);
}
