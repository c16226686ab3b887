import type { Node, SelectStmt } from '../../sql/parser.js';
import { type Sql, sql } from '../../sql/text.js';
import type { Work } from '../../sql/work.js';
import type { PgError } from '../../wire/error.js';
import { type Edit, wrapping } from './edits.js';
import { builtin } from './fragments.js';
import { type GroupKeys, sortKeysOf } from './keys.js';
import { AFTER_GROUPING, feedsAggregate } from './level.js';
import { Shapes } from './shapes.js';
import { refusal, type Site, type Statement, takesArray } from './site.js';
import { closest, holds, isColumn, nodeAt, type Path, partsOf, targetsOf } from './walk.js';

const REUSES_KEYS_FROM = 18;

/** A key of GROUP BY that holds a sub-select of ours, and whose value the server could not compute again. */
interface RewrittenKey {
  readonly node: Node;
  readonly site: Site;
  readonly isConstant: boolean;
  /** Whether it is enough to ask GROUPING() if the key is NULL. */
  readonly canGuard: boolean;
}

/**
 * Where a query repeats a GROUP BY key that holds a sub-select, an older server computes it again,
 * and so misses that ROLLUP, CUBE or GROUPING SETS made it NULL. These edits ask GROUPING().
 */
export function* guardRepeatedKeys(
  statement: Statement,
  select: SelectStmt,
  keys: GroupKeys,
  sites: readonly Site[],
): Work<Edit[]> {
  if (keys.hasSets) yield* checkAliases(statement, keys, sites);
  if (statement.serverVersion >= REUSES_KEYS_FROM) return [];
  const { is, extents } = statement;
  const rewritten = yield* rewrittenKeys(statement, keys, sites);
  if (rewritten.length === 0) return [];
  // An older server takes a constant key for one that needs no sorting.
  const constant = rewritten.find((key) => key.isConstant && keys.hasSets);
  if (constant && (select.sortClause || select.distinctClause)) throw repeatRefusal(statement, constant);
  const loose = new Shapes('loose');
  const byShape = new Map(rewritten.map((key) => [keys.shapes.of(key.node), key]));
  const byLooseShape = new Map(rewritten.map((key) => [loose.of(key.node), key]));
  const isRepeat = keys.shapes.matcher(rewritten.map(({ node }) => node));
  const mayBeRepeat = loose.matcher(rewritten.map(({ node }) => node));
  const stop = (path: Path): boolean =>
    feedsAggregate(path, is) || path.field === 'GroupingFunc' || isRepeat(path) || mayBeRepeat(path);
  const clauses = AFTER_GROUPING.map((clause) => Reflect.get(select, clause));
  const reused = reusedNodes(select, keys);

  const guards: Edit[] = [];
  for (const path of yield* partsOf(clauses, (part) => isRepeat(part) || mayBeRepeat(part), stop)) {
    const node = nodeAt(path);
    // Other casts may do nothing. If they do something, GROUPING() fails, as the use of an ungrouped column would.
    const key = isRepeat(path) ? byShape.get(keys.shapes.of(node)) : byLooseShape.get(loose.of(node));
    if (isRepeat(path) && reused.has(node)) continue;
    // GROUPING() cannot stand in the direct arguments of an aggregate.
    const range = key?.canGuard && !closest(path, (part) => is(part, 'aggregate')) && extents.expression(node);
    if (!key || !range) throw repeatRefusal(statement, key ?? (rewritten[0] as RewrittenKey));
    const isArray = key.site.path.parent?.value === key.node && takesArray(key.site);
    guards.push(wrapping(range, (value) => guarded(value, isArray)));
    yield;
  }
  return guards;
}

function guarded(value: Sql, isArray: boolean): Sql {
  // A bare NULL has its type's collation, which may conflict with the array's.
  const none = isArray ? sql`NULLIF(${value}, ${value})` : 'NULL';
  return builtin`(CASE WHEN GROUPING(${value}) = 1 THEN ${none} ELSE ${value} END)`;
}

/** A call in an item that holds another key is rewritten in one way if the item is a key, and in another if not. */
function* checkAliases(statement: Statement, keys: GroupKeys, sites: readonly Site[]): Work<void> {
  const sitesByCall = new Map<object | undefined, Site>(sites.map((site) => [site.path.value, site]));
  const expressions = keys.nodes.filter((node) => !('ColumnRef' in node));
  const isKey = keys.shapes.matcher(expressions);
  const counts = new Map<number, number>();
  for (const shape of expressions.map((node) => keys.shapes.of(node))) counts.set(shape, (counts.get(shape) ?? 0) + 1);
  for (const item of keys.doubtful) {
    const [call] = yield* partsOf(item, ({ value }) => sitesByCall.has(value));
    const site = sitesByCall.get(call?.value);
    const isOtherKey = (path: Path): boolean =>
      isKey(path) && (nodeAt(path) !== item || counts.get(keys.shapes.of(item)) !== 1);
    if (site && (yield* holds(item, isOtherKey))) {
      const hint = "Group by the item's position, or write the column with its table.";
      throw refusal(statement, site, 'where GROUP BY has a name that may be an alias or a column', hint);
    }
    yield;
  }
}

/**
 * For a key in the arguments of a call that cannot be lifted, as in HAVING. A sub-select may use an aggregate of
 * the query around it, and the commonest value of a key in its group is that key.
 */
export function passAsAggregate({ extents }: Statement, key: Path): Edit | undefined {
  const range = extents.expression(nodeAt(key));
  return range && wrapping(range, (value) => builtin` mode() WITHIN GROUP (ORDER BY ${value})`);
}

function* rewrittenKeys({ is }: Statement, keys: GroupKeys, sites: readonly Site[]): Work<RewrittenKey[]> {
  const sitesByCall = new Map<object | undefined, Site>(sites.map((site) => [site.path.value, site]));
  const isKey = keys.shapes.matcher(keys.nodes);
  const found: RewrittenKey[] = [];
  for (const node of keys.nodes) {
    yield;
    const [call] = yield* partsOf(node, ({ value }) => sitesByCall.has(value));
    const site = sitesByCall.get(call?.value);
    const isVolatile = yield* holds(node, (path) => is(path, 'volatile'));
    if (!site || !(keys.hasSets || isVolatile)) continue;
    // Another key inside this one can be NULL while this one is not.
    const holdsKey = yield* holds(node, (path) => isKey(path) && nodeAt(path) !== node);
    // 18 computes a repeat of a constant key anew in some clauses, and not in others.
    const isConstant = !(yield* holds(node, isColumn));
    found.push({ node, site, isConstant, canGuard: !isVolatile && !holdsKey && !isConstant });
  }
  return found;
}

/** The server does take the key's own value for one item of the select list, and for a whole sort key. */
function reusedNodes(select: SelectStmt, { nodes, shapes }: GroupKeys): Set<Node> {
  const kinds = new Set(nodes.flatMap(Object.keys));
  const own = new Set(nodes);
  const items = targetsOf(select).flatMap(({ val }) => (val && kinds.has(Object.keys(val)[0] ?? '') ? val : []));
  const firstOfShape = new Map(items.toReversed().map((item) => [shapes.of(item), item]));
  for (const item of items) if (own.has(item)) firstOfShape.delete(shapes.of(item));
  return new Set([...nodes, ...firstOfShape.values(), ...sortKeysOf(select)]);
}

function repeatRefusal(statement: Statement, { site }: RewrittenKey): PgError {
  const hint = 'Compute the key in a sub-query or in WITH, and group by its column.';
  return refusal(statement, site, 'in this GROUP BY key, which the query repeats', hint);
}
