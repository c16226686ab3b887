import type { SelectStmt } from '../../sql/parser.js';
import { each, type Work } from '../../sql/work.js';
import type { PgError } from '../../wire/error.js';
import type { Edit } from './edits.js';
import { guardRepeatedKeys, passAsAggregate } from './grouping.js';
import { type GroupKeys, groupKeysOf } from './keys.js';
import { type Lift, liftCalls } from './lift.js';
import { factsOf, type Placement, placeArguments } from './placement.js';
import { keepAsValue, refusal, rewriteSite, type Site, type Statement } from './site.js';
import { isSelect, type Path } from './walk.js';

/** Each list has the outer edits first, and a lift is outside all else. */
interface SubselectEdits {
  readonly lifts: Edit[];
  readonly calls: Edit[];
}

/** The edits for the calls that become sub-selects. Throws 0A000 for one that would not keep its meaning. */
export function* rewriteAsSubselects(statement: Statement, sites: readonly Site[]): Work<SubselectEdits> {
  const sitesByQuery = new Map<Path | undefined, Site[]>();
  yield* each(sites, (site) => {
    if (!sitesByQuery.get(site.level.query)?.push(site)) sitesByQuery.set(site.level.query, [site]);
  });
  const edits = { lifts: [], calls: [] };
  for (const [query, own] of sitesByQuery) yield* rewriteQuery(statement, query, own, edits);
  return edits;
}

function* rewriteQuery(
  statement: Statement,
  query: Path | undefined,
  sites: readonly Site[],
  { lifts, calls }: SubselectEdits,
): Work<void> {
  const { is } = statement;
  const select = query && isSelect(query) ? query : undefined;
  const keys = select?.value.groupClause ? yield* groupKeysOf(select, is, statement.hasColumn) : undefined;
  const facts = yield* factsOf(select?.value, keys, is);
  const placements = new Map<Site, Placement>();
  for (const site of sites) {
    placements.set(site, yield* placeArguments(site.path.value, site.level, facts, is));
    yield;
  }

  const lift = select && (yield* liftAsNeeded(statement, select.value, keys, placements));
  for (const edit of lift?.edits ?? []) lifts.push(edit);
  yield* each(sites, (site) => calls.push(...keepAsValue(statement, site)));
  for (const edit of select && keys ? yield* guardRepeatedKeys(statement, select.value, keys, sites) : [])
    calls.push(edit);
  const passed = new Set<object>();
  for (const [site, inPlace] of placements) {
    const placement = lift?.movesOut(site) ? {} : inPlace;
    if (placement.obstacle) throw obstructed(statement, site, placement.obstacle);
    for (const key of placement.passedKeys ?? []) {
      if (passed.has(key.value)) continue;
      const edit = passAsAggregate(statement, key);
      if (!edit) throw obstructed(statement, site, 'so long an expression of GROUP BY');
      passed.add(key.value);
      calls.push(edit);
      yield;
    }
    for (const edit of yield* rewriteSite(statement, site, placement)) calls.push(edit);
    yield;
  }
}

function obstructed(statement: Statement, site: Site, obstacle: string): PgError {
  const hint = 'Compute the argument in a sub-query or in WITH, and pass its column.';
  return refusal(statement, site, `here with ${obstacle} in its arguments`, hint);
}

function* liftAsNeeded(
  statement: Statement,
  select: SelectStmt,
  keys: GroupKeys | undefined,
  placements: ReadonlyMap<Site, Placement>,
): Work<Lift | undefined> {
  const sites = [...placements.keys()];
  const needed = sites.filter((site) => placements.get(site)?.obstacle);
  const wanted = sites.filter((site) => placements.get(site)?.prefersLift);
  const lift = wanted.length > 0 ? yield* liftCalls(statement, select, keys, needed.concat(wanted)) : undefined;
  return lift ?? (needed.length > 0 ? yield* liftCalls(statement, select, keys, needed) : undefined);
}
