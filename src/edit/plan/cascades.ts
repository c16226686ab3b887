import { entriesOf, type Lookup, nameArray, RELATIONS } from '../../catalog/queries.js';
import { type Attribute, storedAttribute, storedTable } from '../../catalog/tables.js';
import type { RangeVar } from '../../sql/parser.js';
import type { Cascade, Source } from './plan.js';

/** One foreign key that acts on an update, or a chain of them. */
export interface Chain {
  readonly parent: number;
  readonly child: number;
  readonly referenced: readonly number[];
  /** The child's attribute for each of those, or null where the chain has dropped it. */
  readonly following: readonly (number | null)[];
}

// Actions "a" and "r" change nothing. The extension intarray makes a bare && ambiguous.
const CHAINS = `
  WITH RECURSIVE chain (parent, child, referenced, following) AS (
    SELECT confrelid::pg_catalog.int8, conrelid::pg_catalog.int8, confkey, conkey FROM pg_catalog.pg_constraint
    WHERE contype = 'f' AND confupdtype NOT IN ('a', 'r') AND confrelid = ANY (${RELATIONS})
    UNION
    SELECT parent, conrelid::pg_catalog.int8, referenced,
           ARRAY(SELECT conkey[pg_catalog.array_position(confkey, number)] FROM pg_catalog.unnest(following) number)
    FROM chain
    JOIN pg_catalog.pg_constraint ON confrelid = child::pg_catalog.oid AND confkey OPERATOR(pg_catalog.&&) following
    WHERE contype = 'f' AND confupdtype NOT IN ('a', 'r'))
  SELECT pg_catalog.to_json(chain) FROM chain`;

/** Asks about all of a query's relations, since it is not yet known which of them will be sources. */
export function chainLookup(references: readonly RangeVar[]): Lookup<Chain[]> {
  return {
    queries: [{ sql: CHAINS, parameters: [nameArray(references)] }],
    read: ([result]): Chain[] => entriesOf(result),
  };
}

export function cascadesAmong(sources: readonly Source[], chains: readonly Chain[]): Cascade[] {
  const on = (oid: number): Source[] => sources.filter(({ table }) => storedTable(table).oid === oid);
  return [...chains, ...behindViews(sources, chains)].flatMap((chain) =>
    on(chain.parent).flatMap((parent) => on(chain.child).map((child) => cascadeOf(chain, parent, child))),
  );
}

function storedNumber({ table }: Source, attribute: Attribute): number {
  return storedAttribute(table, attribute)?.number ?? 0;
}

/** A view that a trigger writes for hides its foreign keys, so any part of a key on one side may follow any on the other. */
function behindViews(sources: readonly Source[], chains: readonly Chain[]): Chain[] {
  const isOpaque = ({ table }: Source): boolean => storedTable(table).kind === 'v';
  const keyNumbers = (source: Source): number[] =>
    source.key.attributes.map((attribute) => storedNumber(source, attribute)).filter((number) => number > 0);
  return sources.flatMap((from) => {
    const parent = storedTable(from.table).oid;
    const known = chains.flatMap((chain) => (chain.parent === parent ? chain.referenced : []));
    const causes = isOpaque(from) ? keyNumbers(from) : [...new Set(known)];
    return sources
      .filter((to) => to.table !== from.table && (isOpaque(from) || isOpaque(to)))
      .flatMap((to) => keyNumbers(to).map((number) => ({ child: storedTable(to.table).oid, following: [number] })))
      .flatMap((effect) => causes.map((number) => ({ parent, referenced: [number], ...effect })));
  });
}

function cascadeOf({ referenced, following }: Chain, parent: Source, child: Source): Cascade {
  const key = child.key.attributes.map((attribute) => storedNumber(child, attribute));
  const causes = [...new Set(parent.cells.values())]
    .map((attribute) => ({ attribute, part: referenced.indexOf(storedNumber(parent, attribute)) }))
    .filter(({ part }) => part >= 0);
  return { parent, child, referenced: causes, links: causes.filter(({ part }) => key.includes(following[part] ?? -1)) };
}
