import type { Node, ResTarget, SelectStmt } from '../../sql/parser.js';
import { quoteName } from '../../sql/quote.js';
import { Sql, sql } from '../../sql/text.js';
import type { Work } from '../../sql/work.js';
import { findFunction } from '../table.js';
import type { Edit, Range, Renderer } from './edits.js';
import { bareName, distinctKeysOf, type GroupKeys, sortKeysOf, targetFinder } from './keys.js';
import { isStar, Operands, UNLIFTABLE, unliftable } from './operands.js';
import type { Site, Statement } from './site.js';
import { sortOutside } from './sort-keys.js';
import { closest, holds, isCall, isLiteral, itemName, type Path, partsOf, type Stop, targetsOf, walk } from './walk.js';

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
  const targetOf = targetFinder(targets);
  const keys = sortKeysOf(select);
  const sorted = new Set(keys.map(targetOf));
  const isGroupKey = (index: number): boolean => groupKeys?.targets.has(index) ?? false;
  const items: Item[] = [];
  for (const [index, target] of targets.entries()) {
    // The inner query computes its operands last, so a volatile item after a volatile operand has to become one too.
    const follows =
      operands.hasVolatile && !isGroupKey(index) && !sorted.has(index) && (yield* holdsVolatile(statement, target));
    const item = follows
      ? yield* outerItem(statement, target, operands)
      : yield* itemOf(statement, target, index, isGroupKey(index), operands);
    items.push(isGroupKey(index) && !item.staysInside ? unliftable() : item);
    yield;
  }
  const [first = unliftable(), last = unliftable()] = [items[0], items.at(-1)];

  // The clauses that the inner query does not take follow its text, and so fall to the outer one.
  const { withClause: _with, distinctClause, ...clauses } = { ...select, targetList: [{ ResTarget: last.target }] };
  const { sortClause: _sort, limitCount: _count, limitOffset: _offset, lockingClause, ...unsorted } = clauses;
  const ownKeys = keys.filter((key) => targetOf(key) < 0);
  // A bare name could be that of a field in `(value).*`, or of a column of the query's tables.
  if (ownKeys.some(bareName) && targets.some(({ val }) => val && 'A_Indirection' in val && isStar(val))) unliftable();
  // The outer query has all the names and positions, and no others, so it also finds a key that is a mistake.
  const outerNames = new Set(items.flatMap(({ target, staysInside }) => (staysInside ? [] : (nameOf(target) ?? []))));
  const needsOuterQuery = (key: Node): boolean =>
    items[targetOf(key)]?.staysInside === false ||
    operands.holdsLiftedCall(key) ||
    outerNames.has(bareName(key) ?? '') ||
    ('A_Const' in key && (hasStar || !items[targetOf(key)]));
  const sortsOutside = distinctClause || operands.returnsSetOutside || keys.some(needsOuterQuery);
  const { extents } = statement;
  const sortedRange = sortsOutside ? undefined : extents.clauses(last.range.start, clauses);
  const { end } =
    sortedRange ?? (lockingClause ? undefined : extents.clauses(last.range.start, unsorted)) ?? unliftable();
  const positions = sortedRange ? new Map<object, Edit>() : yield* sortOutside(statement, select, operands);
  const isSet = (path: Path): boolean => statement.is(path, 'set');
  const sortsBySet = yield* holds([ownKeys, targets.filter((_, at) => sorted.has(at))], isSet);
  yield* checkSets(select, operands, isSet, sortsBySet);

  // The server computes a volatile item after it has sorted, and anew for each row of a set.
  const isPlainDistinct = distinctClause && distinctKeysOf(select).length === 0;
  const sortsFirst = !sortedRange && keys.length > 0 && !isPlainDistinct;
  for (const [index, target] of targets.entries()) {
    const isSorted = sorted.has(index) || (sortsBySet && (yield* holds(target, isSet)));
    const comesLater = operands.returnsSetOutside || (sortsFirst && !isSorted);
    if (!comesLater || !(yield* holdsVolatile(statement, target))) continue;
    if (!items[index]?.staysInside || isGroupKey(index) || (yield* holds(target, becomesSubselect))) unliftable();
    items[index] = yield* outerItem(statement, target, operands, 'outside');
    if (yield* holdsVolatile(statement, target, (path) => operands.isOutside(path))) unliftable();
  }

  // ORDER BY takes a bare name for a column that a star selects, before any other of that name.
  const needsStars = sortedRange && ownKeys.some(bareName);
  const stars = needsStars ? items.flatMap(({ target, range }) => (isStar(target.val) ? range : [])) : [];
  const query: Edit = {
    start: first.range.start,
    end,
    render(renderer: Renderer): Sql {
      // Each item keeps its place, so that positions in GROUP BY and ORDER BY still hold.
      const slots = items.map((item) => (item.staysInside ? renderer.text(item.range) : 'NULL'));
      const innerList = Sql.join([...slots, ...operands.selectList(renderer), ...stars.map(renderer.text)], ', ');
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

/** The rows that an aggregate or a window function reads come before all else, so what it is given does not count. */
function* holdsVolatile({ is }: Statement, target: ResTarget, except?: Stop): Work<boolean> {
  let found = false;
  const readsRows = (path: Path): boolean => is(path, 'aggregate') || (isCall(path) && path.value.over !== undefined);
  const visit = (path: Path): void => {
    found ||= is(path, 'volatile') && !except?.(path);
  };
  yield* walk(target, visit, readsRows);
  return found;
}

function* checkSets(select: SelectStmt, operands: Operands, isSet: Stop, sortsBySet: boolean): Work<void> {
  const { targetList, sortClause, distinctClause } = select;
  const sets = yield* partsOf([targetList, sortClause, distinctClause], isSet);
  if (sets.every((path) => operands.isOutside(path))) return;
  // Set-returning functions run in step with each other, so all of them have to be in one query.
  if (operands.returnsSetOutside && !isChain(sets)) unliftable();
  // Unless it sorts by one, the server computes them after ORDER BY, and so after DISTINCT ON has chosen the rows.
  if (sortClause && !sortsBySet && (operands.returnsSetOutside || distinctKeysOf(select).length > 0)) unliftable();
}

/** Sets that are each in the arguments of the one before run one after the other, and not in step. */
function isChain(sets: readonly Path[]): boolean {
  return sets.every((set, at) => at === 0 || closest(set.parent, (path) => path === sets[at - 1]));
}

function becomesSubselect(path: Path): boolean {
  return isCall(path) && findFunction(path.value)?.rewrite?.query !== undefined;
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
  const name = nameOf(target);
  if (name !== undefined && !operands.holdsLiftedCall(val)) {
    return { target, range, staysInside: true, outer: () => `${slotName(index)} AS ${quoteName(name)}` };
  }
  return yield* outerItem(statement, target, operands);
}

function nameOf(target: ResTarget): string | undefined {
  return isStar(target.val) ? undefined : itemName(target);
}

/** An item that the outer query computes from its operands. */
function* outerItem(
  statement: Statement,
  target: ResTarget,
  operands: Operands,
  volatileCalls?: 'outside',
): Work<Item> {
  const { val = unliftable() } = target;
  const [range = unliftable(), name] = [statement.extents.item(target), nameOf(target)];
  // A name that only the server knows survives if what gives it stays in the text.
  const taken = yield* operands.addPartsOf(val, volatileCalls);
  const losesName = name === undefined && taken.some((node) => !('ColumnRef' in node || 'FuncCall' in node));
  if (losesName && !isStar(val)) unliftable();
  const alias = name === undefined || target.name || statement.renamed.has(target) ? '' : ` AS ${quoteName(name)}`;
  return { target, range, staysInside: false, outer: (renderer) => sql`${renderer.text(range)}${alias}` };
}
