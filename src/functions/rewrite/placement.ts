import type { FuncCall } from '../../sql/parser.js';
import type { FunctionKinds } from './function-kinds.js';
import { groupedExpressions, type Level } from './level.js';
import { descendants, hasColumn, isCall, type Path, partsOf } from './walk.js';

/**
 * A rewrite moves a call's arguments into a sub-select. Most expressions mean the same there.
 * This says what it takes to keep the meaning of the others.
 */
export interface Placement {
  /** Why the arguments cannot move at all, so that the call has to move out instead. */
  readonly obstacle?: string;
  /** Aggregates that name no column. Each would count the sub-select's one row, unless it is tied to its query. */
  readonly looseAggregates?: readonly FuncCall[];
  /** The sub-select would run once for all rows, unless it is tied to each. */
  readonly volatile?: boolean;
}

export const AFTER_GROUPING = ['targetList', 'havingClause', 'sortClause', 'distinctClause', 'windowClause'];

function isWindowCall({ field }: Path): boolean {
  return field === 'over';
}

/** JSON_ARRAYAGG and JSON_OBJECTAGG have nodes of their own. */
export function isAggregate(path: Path, is: FunctionKinds): boolean {
  return is(path, 'aggregate') || path.field === 'JsonArrayAgg' || path.field === 'JsonObjectAgg';
}

export function placeArguments(call: FuncCall, level: Level, is: FunctionKinds): Placement {
  const parts = partsOf(call.args);
  if (parts.some(isWindowCall)) return { obstacle: 'a window function' };
  if (parts.some((path) => is(path, 'set'))) return { obstacle: 'a set-returning function' };

  const isKey = groupedExpressions(level.select);
  const isVolatile = parts.some((path) => is(path, 'volatile'));
  const perGroup =
    (isKey !== undefined || isVolatile) &&
    isGrouped(level, is) &&
    AFTER_GROUPING.includes(level.clause) &&
    !level.enclosing.some((path) => isAggregate(path, is) || isKey?.(path));
  if (perGroup && isKey && partsOf(call.args, (path) => isAggregate(path, is)).some(isKey)) {
    return { obstacle: 'an expression of GROUP BY' };
  }

  const aggregates = parts.filter((path) => isAggregate(path, is));
  const loose = aggregates.filter(({ value }) => !hasColumn(partsOf(value)));
  const looseAggregates = loose.filter(isCall).flatMap(({ value }) => (value.agg_filter ? [] : value));
  const canTie = (level.rows?.length ?? 0) > 0;
  const tiesAll = canTie && looseAggregates.length === loose.length && !looseAggregates.some((a) => a.agg_within_group);
  if (loose.length > 0 && !tiesAll) return { obstacle: 'an aggregate that names no column' };

  if (!isVolatile) return { looseAggregates };
  if (canTie && !perGroup) return { looseAggregates, volatile: true };
  const isTied = aggregates.length > 0 || hasColumn(parts);
  return isTied || !(perGroup || repeatsWithoutRows(level, is))
    ? { looseAggregates }
    : { obstacle: 'a volatile function' };
}

function isGrouped({ select }: Level, is: FunctionKinds): boolean {
  if (select?.groupClause || select?.havingClause) return true;
  return partsOf([select?.targetList, select?.sortClause]).some((path) => isAggregate(path, is));
}

/** A query with no FROM still runs an expression many times if it returns a set, or refers to an outer query. */
function repeatsWithoutRows({ select, clause, rows }: Level, is: FunctionKinds): boolean {
  if (rows === undefined) return true;
  if (!select || select.fromClause || clause.startsWith('limit')) return false;
  const expressions = [select.targetList, select.whereClause, select.valuesLists];
  return hasColumn(descendants(expressions)) || partsOf(expressions).some((path) => is(path, 'set'));
}
