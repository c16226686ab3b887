import type { FuncCall, SelectStmt } from '../../sql/parser.js';
import type { Work } from '../../sql/work.js';
import type { FunctionKinds } from './function-kinds.js';
import type { GroupKeys } from './keys.js';
import { AFTER_GROUPING, feedsAggregate, type Level, rowsFeeding } from './level.js';
import { closest, holds, holdsAnywhere, isCall, isColumn, nodeAt, type Path, partsOf } from './walk.js';

/**
 * A rewrite moves a call's arguments into a sub-select. Most expressions mean the same there.
 * This says what it takes to keep the meaning of the others.
 */
export interface Placement {
  /** Why the arguments cannot move at all, so that the call has to be lifted instead. */
  readonly obstacle?: string;
  /** The call is better lifted, but can do without. */
  readonly prefersLift?: boolean;
  /** Keys of GROUP BY, which a sub-select can use only through an aggregate. */
  readonly passedKeys?: readonly Path[];
  /** A key from USING cannot be passed so. The server then refuses it if its two sides differ in type. */
  readonly usesMergedKey?: boolean;
  /** Aggregates that name no column. Each would count the sub-select's one row, unless it is tied to its query. */
  readonly looseAggregates?: readonly FuncCall[];
  /** The sub-select would run once for all rows, unless it is tied to each. */
  readonly volatile?: boolean;
}

/** What is the same for all calls in one query. */
export interface QueryFacts {
  /** Undefined with no GROUP BY. */
  readonly keys: GroupKeys | undefined;
  readonly isGrouped: boolean;
  /** Whether it runs an expression many times with no FROM: it returns a set, or refers to an outer query. */
  readonly repeatsWithoutRows: boolean;
}

export function* factsOf(select: SelectStmt = {}, keys: GroupKeys | undefined, is: FunctionKinds): Work<QueryFacts> {
  const { targetList, whereClause, valuesLists, havingClause, sortClause, fromClause } = select;
  const isGrouped =
    Boolean(keys ?? havingClause) || (yield* holds([targetList, sortClause], (path) => is(path, 'aggregate')));
  const expressions = fromClause ? [] : [targetList, whereClause, valuesLists];
  const repeatsWithoutRows =
    (yield* holdsAnywhere(expressions, isColumn)) || (yield* holds(expressions, (path) => is(path, 'set')));
  return { keys, isGrouped, repeatsWithoutRows };
}

const LIFTABLE_CLAUSES = ['targetList', 'sortClause', 'distinctClause'];

export function* placeArguments(call: FuncCall, level: Level, facts: QueryFacts, is: FunctionKinds): Work<Placement> {
  const isSpecial = (path: Path): boolean =>
    path.field === 'over' || is(path, 'set') || is(path, 'volatile') || is(path, 'aggregate');
  const parts = yield* partsOf(call.args, isSpecial);
  if (parts.some(({ field }) => field === 'over')) return { obstacle: 'a window function' };
  if (parts.some((path) => is(path, 'set'))) return { obstacle: 'a set-returning function' };

  const { keys } = facts;
  const isPerRow = (path: Path): boolean => feedsAggregate(path, is);
  const isConsumed = level.enclosing.some((path) => isPerRow(path) || keys?.isExpression(path));
  const perGroup = facts.isGrouped && AFTER_GROUPING.includes(level.clause) && !isConsumed;
  const isKey = (path: Path): boolean => keys !== undefined && (keys.isExpression(path) || keys.isMergedColumn(path));
  const usedKeys = perGroup && keys ? yield* partsOf(call.args, isKey, (path) => isPerRow(path) || isKey(path)) : [];
  const canPass = !keys?.hasSets && (yield* canPassAsAggregates(usedKeys, level, is));
  if (!canPass && usedKeys.some((path) => keys?.isExpression(path))) return { obstacle: 'an expression of GROUP BY' };

  const isVolatile = parts.some((path) => is(path, 'volatile'));
  // The server computes a volatile item after the sort, but it does not see that a sub-select is one.
  const followsSort = isVolatile && level.clause === 'targetList' && level.select?.sortClause !== undefined;
  const prefersLift = (usedKeys.length > 0 || followsSort) && LIFTABLE_CLAUSES.includes(level.clause) && !isConsumed;
  const base = { prefersLift, passedKeys: canPass ? usedKeys : [], usesMergedKey: !canPass && usedKeys.length > 0 };
  if (parts.length === 0) return base;

  const aggregates = parts.filter((path) => is(path, 'aggregate'));
  const loose: Path[] = [];
  for (const path of aggregates) if (!(yield* holds(path.value, isColumn))) loose.push(path);
  const looseAggregates = loose.filter(isCall).flatMap(({ value }) => (value.agg_filter ? [] : value));
  const rows = rowsFeeding(level);
  const canTie = (rows?.length ?? 0) > 0;
  const tiesAll = canTie && looseAggregates.length === loose.length && !looseAggregates.some((a) => a.agg_within_group);
  if (loose.length > 0 && !tiesAll) return { obstacle: 'an aggregate that names no column' };

  if (!isVolatile) return { ...base, looseAggregates };
  if (canTie && !perGroup) return { ...base, looseAggregates, volatile: true };
  const isTied = aggregates.length > 0 || (yield* holds(call.args, isColumn));
  const repeats = perGroup || rows === undefined || (facts.repeatsWithoutRows && !level.clause.startsWith('limit'));
  return isTied || !repeats ? { ...base, looseAggregates } : { obstacle: 'a volatile function' };
}

/** An aggregate computes a key again for each row, and belongs to the query whose columns it names. */
function* canPassAsAggregates(keys: readonly Path[], level: Level, is: FunctionKinds): Work<boolean> {
  if (keys.length === 0) return true;
  if (level.query?.seesOuterQuery && !keys.every(isColumn)) return false;
  if (level.enclosing.some((path) => is(path, 'aggregate'))) return false;
  if (keys.some((key) => closest(key, ({ field }) => field === 'GroupingFunc'))) return false;
  for (const key of keys.map(nodeAt)) {
    if (!(yield* holds(key, isColumn)) || (yield* holdsAnywhere(key, (path) => is(path, 'volatile')))) return false;
  }
  return true;
}
