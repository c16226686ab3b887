import type { Node, ResTarget, SelectStmt } from '../../sql/parser.js';
import { quoteName } from '../../sql/quote.js';
import { columnName } from '../../sql/shape.js';
import { Sql, sql } from '../../sql/text.js';
import type { Edit, Range, Renderer } from './edits.js';
import type { FunctionKinds } from './function-kinds.js';
import { groupingKeys, referencedTarget } from './level.js';
import { isAggregate, isWindowCall } from './placement.js';
import type { Site, Statement } from './site.js';
import { descendants, isLiteral, type Path, partsOf, targetsOf } from './walk.js';

/** An argument that stays in the query, while the call around it moves out. */
interface Operand {
  readonly node: Node;
  readonly range: Range;
}

interface Item {
  readonly target: ResTarget;
  readonly range: Range;
  /** None for an item that stays in the query whole. */
  readonly operands: readonly Operand[];
}

/**
 * For arguments that cannot leave their query. The query yields them in place of the calls, and a
 * new query around it makes the calls:
 *
 *     SELECT id, f(lag(x) OVER w) FROM t   becomes
 *     SELECT c1 AS id, f(c2) FROM (SELECT id, lag(x) OVER w FROM t) AS rows (c1, c2)
 *
 * Returns undefined where that would change what the query means.
 */
export function liftCalls(
  statement: Statement,
  select: SelectStmt,
  sites: readonly Site[],
  is: FunctionKinds,
): Edit | undefined {
  const items = itemsOf(statement, select, sites);
  const inner = items && innerClauses(select, items);
  const [first, last] = [items?.[0], items?.at(-1)];
  const range = inner && first && statement.extents.clauses(first.range.start, inner);
  if (!items || !last || !range || !items.every((item) => canSplit(item, is))) return undefined;

  // An item's first operand takes its place, so that positions in GROUP BY and ORDER BY still hold.
  const extras = items.flatMap(({ operands }) => operands.slice(1));
  const columns = [...items.map((item) => item.operands[0] ?? item), ...extras];
  const nameOf = (column: Item | Operand): string => `pgmeta_${columns.indexOf(column) + 1}`;

  const lift: Edit = {
    ...range,
    render(whole: Renderer): Sql {
      // A lone item covers the same range as this edit.
      const renderer = whole.without(lift);
      const outside = renderer.with(
        items.flatMap(({ operands }) =>
          operands.map((operand) => ({ ...operand.range, render: () => nameOf(operand) })),
        ),
      );
      const outerList = items.map((item) =>
        // A literal may have no type yet, and a sub-select would make it text.
        item.operands.length > 0 || isLiteral(item.target.val)
          ? outside.text(item.range)
          : `${nameOf(item)} AS ${quoteName(item.target.name ?? columnName(item.target.val) ?? '')}`,
      );
      const innerList = columns.map((column) =>
        'target' in column ? renderer.text(column.range) : sql`${renderer.text(column.range)} AS ${nameOf(column)}`,
      );
      const rest = renderer.text({ start: last.range.end, end: range.end });
      const query = sql`SELECT ${Sql.join(innerList, ', ')} ${rest}`;
      return sql` ${Sql.join(outerList, ', ')} FROM (${query}) AS pgmeta_rows (${columns.map(nameOf).join(', ')})`;
    },
  };
  return lift;
}

function itemsOf({ extents }: Statement, select: SelectStmt, sites: readonly Site[]): Item[] | undefined {
  const calls = new Set<object>(sites.map(({ path }) => path.value));
  const operands = sites.flatMap(({ path, binding }) => {
    const ranges = extents.call(path.value).args;
    return binding.args
      .filter(({ node }) => !isLiteral(node) && !descendants(node).some(({ value }) => calls.has(value)))
      .map(({ node, position }): Operand => ({ node, range: ranges[position] as Range }));
  });
  const items: Item[] = [];
  for (const target of targetsOf(select)) {
    const range = extents.clauses(target.location ?? 0, { targetList: [{ ResTarget: target }] });
    if (!range) return undefined;
    items.push({
      target,
      range,
      operands: operands.filter((o) => o.range.start >= range.start && o.range.end <= range.end),
    });
  }
  return items;
}

/** The clauses that stay in the inner query. The others follow its text, and so fall to the outer one. */
function innerClauses(select: SelectStmt, items: readonly Item[]): SelectStmt | undefined {
  const { withClause: _with, distinctClause, intoClause, ...clauses } = select;
  const { sortClause = [], limitCount: _count, limitOffset: _offset, lockingClause, ...unsorted } = clauses;
  const isLifted = (index: number): boolean => (items[index]?.operands.length ?? 0) > 0;
  const sortKeys = sortClause.map((key) => referencedTarget('SortBy' in key ? key.SortBy.node : undefined, select));
  const distinctOn = distinctClause?.some((key) => Object.keys(key).length > 0);
  if (intoClause || distinctOn || groupingKeys(select).some((key) => isLifted(referencedTarget(key, select)))) {
    return undefined;
  }
  if (!distinctClause && !sortKeys.some(isLifted)) return clauses;
  return sortKeys.includes(-1) || lockingClause ? undefined : unsorted;
}

function canSplit({ target, operands }: Item, is: FunctionKinds): boolean {
  const isOperand = ({ value }: Path): boolean => operands.some(({ node }) => node === value);
  const isStar = ({ field, parent }: Path): boolean =>
    field === 'A_Star' && parent?.parent?.parent?.value === target.val;
  if (partsOf(target.val).some(isStar)) return false;
  if (operands.length === 0) return isLiteral(target.val) || (target.name ?? columnName(target.val)) !== undefined;
  // What is left around the operands must not need the query's rows.
  return !descendants(target.val, isOperand).some(
    (path) => path.field === 'ColumnRef' || isWindowCall(path) || isAggregate(path, is) || is(path, 'set'),
  );
}
