import type { Node, ResTarget, SelectStmt } from '../../sql/parser.js';
import { quoteName } from '../../sql/quote.js';
import { columnName, shapeOf } from '../../sql/shape.js';
import { Sql, sql } from '../../sql/text.js';
import type { Work } from '../../sql/work.js';
import type { Edit, Range, Renderer } from './edits.js';
import { bareName, distinctKeysOf, type GroupKeys, sortKeysOf, targetFinder } from './keys.js';
import { isStar, Operands, UNLIFTABLE, unliftable } from './operands.js';
import type { Site, Statement } from './site.js';
import { holdsAnywhere, isLiteral, partsOf, targetsOf } from './walk.js';

export interface Lift {
  readonly edits: readonly Edit[];
  /** Whether a call ends up in the outer query, where its arguments are plain columns. */
  movesOut(site: Site): boolean;
}

/** An item of the select list, as each of the two queries has it. */
interface Item {
  readonly target: ResTarget;
  readonly range: Range;
  readonly staysInside: boolean;
  outer(renderer: Renderer): Sql | string;
}

/**
 * For arguments that cannot leave their query. The query yields them in place of the calls, and a
 * new query around it makes the calls:
 *
 *     SELECT id, f(lag(x) OVER w) FROM t   becomes
 *     SELECT c1 AS id, f(c3) FROM (SELECT id, NULL, lag(x) OVER w FROM t) AS rows (c1, c2, c3)
 *
 * Returns undefined where that would change what the query means.
 */
export function* liftCalls(
  statement: Statement,
  select: SelectStmt,
  keys: GroupKeys | undefined,
  sites: readonly Site[],
): Work<Lift | undefined> {
  try {
    return yield* lift(statement, select, keys, new Operands(statement, select, keys, sites));
  } catch (error) {
    if (error === UNLIFTABLE) return undefined;
    throw error;
  }
}

function* lift(
  statement: Statement,
  select: SelectStmt,
  groupKeys: GroupKeys | undefined,
  operands: Operands,
): Work<Lift> {
  const targets = targetsOf(select);
  const hasStar = targets.some(({ val }) => isStar(val));
  if (select.intoClause || (groupKeys && hasStar)) unliftable();
  const items: Item[] = [];
  for (const [index, target] of targets.entries()) {
    const isKey = groupKeys?.targets.has(index) ?? false;
    const item = yield* itemOf(statement, target, index, isKey, operands);
    items.push(isKey && !item.staysInside ? unliftable() : item);
    yield;
  }
  const [first = unliftable(), last = unliftable()] = [items[0], items.at(-1)];

  // The clauses that the inner query does not take follow its text, and so fall to the outer one.
  const { withClause: _with, distinctClause, ...clauses } = { ...select, targetList: [{ ResTarget: last.target }] };
  const { sortClause: _sort, limitCount: _count, limitOffset: _offset, lockingClause, ...unsorted } = clauses;
  const targetOf = targetFinder(targets);
  const keys = sortKeysOf(select);
  const ownKeys = keys.filter((key) => targetOf(key) < 0);
  // A bare name could be that of a field in `(value).*`, or of a column of the query's tables.
  if (ownKeys.some(bareName) && targets.some(({ val }) => val && 'A_Indirection' in val && isStar(val))) unliftable();
  const needsOuterQuery = (key: Node): boolean =>
    items[targetOf(key)]?.staysInside === false || operands.holdsLiftedCall(key) || (hasStar && 'A_Const' in key);
  const sortsOutside = distinctClause || operands.returnsSetOutside || keys.some(needsOuterQuery);
  const { extents } = statement;
  const sortedRange = sortsOutside ? undefined : extents.clauses(last.range.start, clauses);
  const { end } =
    sortedRange ?? (lockingClause ? undefined : extents.clauses(last.range.start, unsorted)) ?? unliftable();
  const positions = sortedRange ? new Map<object, Edit>() : yield* sortOutside(statement, targets, ownKeys, operands);
  const sorted = new Set(keys.map(targetOf));
  const isPlainDistinct = distinctClause && distinctKeysOf(select).length === 0;
  const afterSort =
    sortedRange || keys.length === 0 || isPlainDistinct ? [] : targets.filter((_, at) => !sorted.has(at));
  yield* checkOrderOfSteps(statement, select, operands, afterSort);

  const query: Edit = {
    start: first.range.start,
    end,
    render(renderer: Renderer): Sql {
      // Each item keeps its place, so that positions in GROUP BY and ORDER BY still hold.
      const slots = items.map((item) => (item.staysInside ? renderer.text(item.range) : 'NULL'));
      const innerList = Sql.join([...slots, ...operands.selectList(renderer)], ', ');
      const outerList = Sql.join(
        items.map((item) => item.outer(renderer)),
        ', ',
      );
      const rest = renderer.text({ start: last.range.end, end });
      const aliases = items.map((_, index) => slotName(index)).join(', ');
      return sql` ${outerList} FROM (SELECT ${innerList} ${rest}) AS pgmeta_rows (${aliases})`;
    },
  };
  return {
    edits: [query, ...positions.values(), ...operands.edits],
    movesOut: ({ path, level }) =>
      operands.isOutside(path) || level.enclosing.some(({ value }) => positions.has(value)),
  };
}

/**
 * The server computes sets and volatile items after it has sorted, and after DISTINCT ON has chosen the rows.
 * `afterSort` are the items that it would compute after a sort that is now the outer query's.
 */
function* checkOrderOfSteps(
  { is }: Statement,
  select: SelectStmt,
  operands: Operands,
  afterSort: readonly ResTarget[],
): Work<void> {
  const { targetList, sortClause, distinctClause } = select;
  const sets = yield* partsOf([targetList, sortClause, distinctClause], (path) => is(path, 'set'));
  if (sets.length > 0 && distinctKeysOf(select).length > 0) unliftable();
  // Set-returning functions run in step with each other, so all of them have to be in one query.
  if (operands.returnsSetOutside && !sets.every((path) => operands.isOutside(path))) unliftable();
  const computedEarlier = operands.returnsSetOutside ? targetList : afterSort;
  if (yield* holdsAnywhere(computedEarlier, (path) => is(path, 'volatile'))) unliftable();
}

function slotName(index: number): string {
  return `pgmeta_item_${index + 1}`;
}

function* itemOf(
  statement: Statement,
  target: ResTarget,
  index: number,
  isKey: boolean,
  operands: Operands,
): Work<Item> {
  const { val = unliftable() } = target;
  const range = statement.extents.item(target) ?? unliftable();
  if ('ColumnRef' in val && isStar(val)) {
    const list = operands.addRows(val.ColumnRef, range).map((row) => `(${row}).*`);
    return { target, range, staysInside: false, outer: () => list.join(', ') };
  }
  // A literal may have no type yet, and a sub-select would make it text. As a key it is text anyway.
  if (isLiteral(val) && !isKey) return { target, range, staysInside: false, outer: (renderer) => renderer.text(range) };
  const name = isStar(val) ? undefined : (target.name ?? columnName(val));
  if (name !== undefined && !operands.holdsLiftedCall(val)) {
    return { target, range, staysInside: true, outer: () => `${slotName(index)} AS ${quoteName(name)}` };
  }
  // A name that only the server knows survives if what gives it stays in the text.
  const taken = yield* operands.addPartsOf(val);
  const losesName = name === undefined && taken.some((node) => !('ColumnRef' in node || 'FuncCall' in node));
  if (losesName && !isStar(val)) unliftable();
  const alias = name === undefined || target.name || statement.renamed.has(target) ? '' : ` AS ${quoteName(name)}`;
  return { target, range, staysInside: false, outer: (renderer) => sql`${renderer.text(range)}${alias}` };
}

/** Fits the keys of ORDER BY and DISTINCT ON to the outer query. One that repeats an item becomes its position. */
function* sortOutside(
  { extents }: Statement,
  targets: readonly ResTarget[],
  keys: readonly Node[],
  operands: Operands,
): Work<Map<object, Edit>> {
  const positions = new Map<string, number>();
  for (const [index, { val }] of keys.length > 0 ? targets.entries() : []) {
    if (isStar(val)) break;
    const shape = shapeOf(val);
    if (!positions.has(shape)) positions.set(shape, index + 1);
    yield;
  }
  const edits = new Map<object, Edit>();
  for (const key of keys) {
    const range = extents.expression(key) ?? unliftable();
    const position = positions.get(shapeOf(key));
    if (position) edits.set(key, { ...range, render: () => ` ${position} ` });
    else yield* operands.addPartsOf(key);
    yield;
  }
  return edits;
}
