import type { Node, SelectStmt } from '../../sql/parser.js';
import { sql } from '../../sql/text.js';
import { type Edit, wrapping } from './edits.js';
import type { FunctionKinds } from './function-kinds.js';
import { groupedNodes, isLike, sortKeysOf } from './level.js';
import { AFTER_GROUPING, isAggregate } from './placement.js';
import { refusal, type Site, type Statement } from './site.js';
import { type Path, partsOf, targetsOf } from './walk.js';

const REUSES_KEYS_FROM = 18;

/**
 * Where a query repeats a GROUP BY key that holds a sub-select, an older server computes it again,
 * and so misses that ROLLUP, CUBE or GROUPING SETS made it NULL. These edits ask GROUPING().
 */
export function guardRepeatedKeys(
  statement: Statement,
  select: SelectStmt,
  sites: readonly Site[],
  is: FunctionKinds,
): Edit[] {
  if (statement.serverVersion >= REUSES_KEYS_FROM) return [];
  const hasSets = select.groupClause?.some((key) => 'GroupingSet' in key);
  const keys = groupedNodes(select);
  const guards = new Map<object, Edit>();
  for (const key of keys) {
    const parts = partsOf(key);
    const site = sites.find(({ path }) => parts.some(({ value }) => value === path.value));
    const isVolatile = parts.some((path) => is(path, 'volatile'));
    if (!site || !(hasSets || isVolatile)) continue;
    // Another key inside this one can be NULL while this one is not.
    const holdsKey = parts.slice(2).some(isLike(keys));
    // 18 computes a repeat of a constant key anew in some clauses, and not in others.
    const isConstant = !parts.some(({ field }) => field === 'ColumnRef');
    for (const node of repeatsOf(key, select, is)) {
      const range = isVolatile || holdsKey || isConstant ? undefined : statement.extents.expression(node);
      if (!range) {
        const hint = 'Compute the key in a sub-query or in WITH, and group by its column.';
        throw refusal(statement, site, 'in this GROUP BY key, which the query repeats', hint);
      }
      guards.set(
        node,
        wrapping(range, (value) => sql`(CASE WHEN GROUPING(${value}) = 1 THEN NULL ELSE ${value} END)`),
      );
    }
  }
  return [...guards.values()];
}

/** The server does take the key's own value for one item of the select list, and for a whole sort key. */
function repeatsOf(key: Node, select: SelectStmt, is: FunctionKinds): Node[] {
  const isKey = isLike([key]);
  const takesRows = (path: Path): boolean => isAggregate(path, is) || path.field === 'GroupingFunc';
  const clauses = AFTER_GROUPING.map((clause) => Reflect.get(select, clause));
  const uses = partsOf(clauses, takesRows)
    .filter(isKey)
    .map(({ parent }) => parent?.value as Node);
  const items = targetsOf(select).flatMap(({ val }) => (val && uses.includes(val) ? val : []));
  const exact = [items.includes(key) ? key : items[0], ...groupedNodes(select), ...sortKeysOf(select)];
  return uses.filter((node) => !exact.includes(node));
}
