import { entriesOf, type Lookup, nameArray, RELATIONS } from '../../catalog/queries.js';
import type { RangeVar } from '../../sql/parser.js';
import type { Cascade, Source } from './plan.js';

export type { Cascade };

interface Entry {
  readonly parent: number;
  readonly child: number;
  readonly referenced: readonly number[];
  /** The child's attribute for each of those, or null where the chain has dropped it. */
  readonly following: readonly (number | null)[];
  readonly copies: boolean;
}

// Actions "a" and "r" change nothing, and "c" copies. A row with a NULL in any column of a foreign key is exempt from it.
// The extension intarray makes a bare && ambiguous.
const CASCADES = `
  WITH RECURSIVE chain (parent, child, referenced, following, copies) AS (
    SELECT confrelid::pg_catalog.int8, conrelid::pg_catalog.int8, confkey, conkey, confupdtype = 'c' FROM pg_catalog.pg_constraint
    WHERE contype = 'f' AND confupdtype NOT IN ('a', 'r') AND confrelid = ANY (${RELATIONS})
    UNION
    SELECT parent, conrelid::pg_catalog.int8, referenced,
           ARRAY(SELECT conkey[pg_catalog.array_position(confkey, number)] FROM pg_catalog.unnest(following) number),
           copies AND confupdtype = 'c' AND NOT EXISTS (
             SELECT FROM pg_catalog.pg_attribute WHERE attrelid = conrelid AND attnum = ANY (conkey) AND NOT attnotnull)
    FROM chain JOIN pg_catalog.pg_constraint ON confrelid = child::pg_catalog.oid AND confkey OPERATOR(pg_catalog.&&) following
    WHERE contype = 'f' AND confupdtype NOT IN ('a', 'r'))
  SELECT pg_catalog.to_json(chain) FROM chain`;

/** Asks about all of a query's relations, since it is not yet known which of them will be sources. */
export function cascadeLookup(references: readonly RangeVar[]): Lookup<(sources: readonly Source[]) => Cascade[]> {
  return {
    queries: [{ sql: CASCADES, parameters: [nameArray(references)] }],
    read: ([result]) => cascadesAmong.bind(undefined, entriesOf(result)),
  };
}

function cascadesAmong(entries: readonly Entry[], sources: readonly Source[]): Cascade[] {
  const on = (oid: number): Source[] => sources.filter(({ table }) => table.oid === oid);
  return [...entries, ...behindViews(sources, entries)].flatMap((entry) =>
    on(entry.parent).flatMap((parent) => on(entry.child).map((child) => cascadeOf(entry, parent, child))),
  );
}

/** A view hides its foreign keys, so any part of a key on one side of it may follow any on the other. */
function behindViews(sources: readonly Source[], entries: readonly Entry[]): Entry[] {
  const keyNumbers = ({ key }: Source): number[] => key.attributes.flatMap(({ number }) => (number > 0 ? number : []));
  return sources.flatMap((from) => {
    const { oid: parent, kind } = from.table;
    const known = entries.flatMap((entry) => (entry.parent === parent ? entry.referenced : []));
    const causes = kind === 'v' ? keyNumbers(from) : [...new Set(known)];
    return sources
      .filter(({ table }) => table.oid !== parent && (kind === 'v' || table.kind === 'v'))
      .flatMap((to) => keyNumbers(to).map((number) => ({ child: to.table.oid, following: [number] })))
      .flatMap((effect) => causes.map((number) => ({ parent, referenced: [number], copies: false, ...effect })));
  });
}

function cascadeOf({ referenced, following, copies }: Entry, parent: Source, child: Source): Cascade {
  const links = referenced.flatMap((wanted, index) => {
    const [cell, attribute] = [...parent.cells].find(([, { number }]) => number === wanted) ?? [];
    const part = child.key.attributes.findIndex(({ number }) => number === following[index]);
    return attribute && cell !== undefined && part >= 0 ? { attribute, cell, part } : [];
  });
  return {
    parent,
    child,
    referenced: parent.table.attributes.flatMap((attribute) => {
      const index = referenced.indexOf(attribute.number);
      const followers = [...child.cells].flatMap(([cell, { number }]) => (number === following[index] ? cell : []));
      return index < 0 ? [] : { attribute, followers };
    }),
    links,
    certain: copies && links.length === referenced.length,
  };
}
