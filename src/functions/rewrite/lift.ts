import type { Node, ResTarget, SelectStmt } from '../../sql/parser.js';
import { quoteName } from '../../sql/quote.js';
import { columnName, shapeOf } from '../../sql/shape.js';
import { Sql, sql } from '../../sql/text.js';
import type { Edit, Range, Renderer } from './edits.js';
import type { FunctionKinds } from './function-kinds.js';
import { groupingKeys, referencedTarget, sortKeysOf } from './level.js';
import { isStar, Operands, UNLIFTABLE, unliftable } from './operands.js';
import type { Site, Statement } from './site.js';
import { isLiteral, targetsOf } from './walk.js';

export interface Lift {
  readonly edits: readonly Edit[];
  /** Whether a call ends up in the outer query, where its arguments are plain columns. */
  movesOut(site: Site): boolean;
}

/** An item of the select list, as each of the two queries has it. */
interface Item {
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
export function liftCalls(
  statement: Statement,
  select: SelectStmt,
  blocked: readonly Site[],
  is: FunctionKinds,
): Lift | undefined {
  try {
    return lift(statement, select, new Operands(statement.extents, select, blocked, is));
  } catch (error) {
    if (error === UNLIFTABLE) return undefined;
    throw error;
  }
}

function lift(statement: Statement, select: SelectStmt, operands: Operands): Lift {
  const items = targetsOf(select).map((target, index) => itemOf(statement, select, target, index, operands));
  const [first = unliftable(), last = unliftable()] = [items[0], items.at(-1)];
  const movedOut = (key: Node): boolean => items[referencedTarget(key, select)]?.staysInside === false;
  const { withClause: _with, distinctClause, intoClause, ...clauses } = select;
  const { sortClause: _sort, limitCount: _count, limitOffset: _offset, lockingClause, ...unsorted } = clauses;
  const hasStar = targetsOf(select).some(({ val }) => isStar(val));
  if (intoClause || groupingKeys(select).some((key) => hasStar || movedOut(key))) unliftable();

  // The clauses that the inner query does not take follow its text, and so fall to the outer one.
  const keys = sortKeysOf(select);
  checkNames(select, keys);
  const sortsOutside =
    distinctClause ||
    operands.returnsSetOutside ||
    keys.some((key) => movedOut(key) || operands.holdsBlockedCall(key) || (hasStar && 'A_Const' in key));
  const sortedRange = sortsOutside ? undefined : statement.extents.clauses(first.range.start, clauses);
  const range = sortedRange ?? (lockingClause ? undefined : statement.extents.clauses(first.range.start, unsorted));
  if (!range) unliftable();
  const positions = sortedRange ? [] : keys.flatMap((key) => sortOutside(statement, select, key, operands));
  operands.checkSets();

  const query: Edit = {
    ...range,
    render(whole: Renderer): Sql {
      const outside = whole.without([query]);
      const inside = outside.without(operands.edits);
      // Each item keeps its place, so that positions in GROUP BY and ORDER BY still hold.
      const slots = items.map((item) => (item.staysInside ? inside.text(item.range) : 'NULL'));
      const innerList = Sql.join([...slots, ...operands.selectList(inside)], ', ');
      const outerList = Sql.join(
        items.map((item) => item.outer(outside)),
        ', ',
      );
      const rest = inside.text({ start: last.range.end, end: range.end });
      const aliases = items.map((_, index) => slotName(index)).join(', ');
      return sql` ${outerList} FROM (SELECT ${innerList} ${rest}) AS pgmeta_rows (${aliases})`;
    },
  };
  const replaced = (site: Site): boolean => positions.some((key) => contains(key, site));
  return {
    edits: [query, ...positions, ...operands.edits],
    movesOut: (site) => operands.isOutside(site) || replaced(site),
  };
}

function slotName(index: number): string {
  return `pgmeta_item_${index + 1}`;
}

function contains({ start, end }: Range, { path }: Site): boolean {
  const { location = 0 } = path.value;
  return location >= start && location < end;
}

function itemOf(
  { extents, renamed }: Statement,
  select: SelectStmt,
  target: ResTarget,
  index: number,
  operands: Operands,
): Item {
  const { val = unliftable(), location = 0 } = target;
  const range = extents.clauses(location, { targetList: [{ ResTarget: target }] }) ?? unliftable();
  if ('ColumnRef' in val && isStar(val)) {
    const list = operands.addRows(val.ColumnRef, range).map((row) => `(${row}).*`);
    return { range, staysInside: false, outer: () => list.join(', ') };
  }
  // A literal may have no type yet, and a sub-select would make it text.
  if (isLiteral(val)) {
    const isKey = groupingKeys(select).some((key) => referencedTarget(key, select) === index);
    return { range, staysInside: isKey, outer: (renderer) => renderer.text(range) };
  }
  const name = isStar(val) ? undefined : (target.name ?? columnName(val));
  if (name !== undefined && !operands.holdsBlockedCall(val)) {
    return { range, staysInside: true, outer: () => `${slotName(index)} AS ${quoteName(name)}` };
  }
  // A name that only the server knows survives if what gives it stays in the text.
  const taken = operands.addPartsOf(val);
  if (name === undefined && !isStar(val) && taken.some((node) => !('ColumnRef' in node || 'FuncCall' in node)))
    unliftable();
  const alias = name === undefined || target.name || renamed.has(target) ? '' : ` AS ${quoteName(name)}`;
  return { range, staysInside: false, outer: (renderer) => sql`${renderer.text(range)}${alias}` };
}

/** A bare name could be that of a field in `(value).*`, or of a column of the query's tables. */
function checkNames(select: SelectStmt, keys: readonly Node[]): void {
  if (!targetsOf(select).some(({ val }) => val && 'A_Indirection' in val && isStar(val))) return;
  const isBare = (key: Node): boolean => 'ColumnRef' in key && key.ColumnRef.fields?.length === 1;
  if (keys.some((key) => isBare(key) && referencedTarget(key, select) < 0)) unliftable();
}

/** Fits a key of ORDER BY or DISTINCT ON to the outer query. One that repeats an item becomes its position. */
function sortOutside({ extents }: Statement, select: SelectStmt, key: Node, operands: Operands): Edit[] {
  if (referencedTarget(key, select) >= 0) return [];
  const values = targetsOf(select).map(({ val }) => val);
  const index = values.findIndex((value) => shapeOf(value) === shapeOf(key));
  if (index >= 0 && !values.slice(0, index).some(isStar)) {
    return [{ ...(extents.expression(key) ?? unliftable()), render: () => ` ${index + 1} ` }];
  }
  operands.addPartsOf(key);
  return [];
}
