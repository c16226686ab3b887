import { PgError, SqlState } from '../../wire/error.js';
import { HiddenKeys } from './hidden-keys.js';
import { chooseKey, keyParts, resolveGivenKey } from './keys.js';
import { chooseSide } from './merged.js';
import type { Key, PlanOptions, Source } from './plan.js';
import { notEditable } from './refusals.js';
import { type Field, type Occurrence, type Origin, occurrencesOf } from './scope.js';

export interface Sources {
  /** Those occurrences that have a key. The others are given their obstacle. */
  readonly keyed: ReadonlyMap<Occurrence, Source>;
  /** The one that the option `table` names. */
  readonly named: Occurrence | undefined;
  /** The result's columns, with each merged one given to the table that it is written to. */
  readonly fields: readonly Field[];
  readonly hidden: HiddenKeys;
}

/** Finds a key for each mention of a table that the result shows a column of. */
export function findSources(traced: readonly Field[], names: readonly string[], options: PlanOptions): Sources {
  const named = options.table && findOccurrence(occurrencesOf(traced), options.table);
  const fields = traced.map((field) => chooseSide(field, named));
  const origins = fields.map(({ origin }) => origin);
  const occurrences = [
    ...new Set([...origins.flatMap((origin) => origin?.occurrence ?? []), ...(named ? [named] : [])]),
  ];
  const shown = names.flatMap((name, index) => (origins[index] ? { name, attribute: origins[index].attribute } : []));
  const tables = [...new Set((named ? [named] : occurrences).map(({ table }) => table))];
  const given = options.key && resolveGivenKey(options.key, tables, shown);

  const hidden = new HiddenKeys(origins);
  const keyed = new Map<Occurrence, Source>();
  for (const occurrence of occurrences.filter(({ obstacle }) => !obstacle)) {
    const key = chooseKey(occurrence, given?.table === occurrence.table ? given.attributes : undefined);
    if (typeof key === 'string') occurrence.obstacle = key;
    else keyed.set(occurrence, sourceOf(occurrence, key, origins, hidden));
  }
  if (keyed.size === 0) throw notEditable(`no column can be written: ${occurrences[0]?.obstacle}`);
  return { keyed, named, fields, hidden };
}

function sourceOf(
  occurrence: Occurrence,
  key: Key,
  origins: readonly (Origin | undefined)[],
  hidden: HiddenKeys,
): Source {
  const keyCells = keyParts(key).map((attribute) => [hidden.locate(occurrence, attribute), attribute] as const);
  const shownCells = origins.flatMap((origin, index) =>
    origin?.occurrence === occurrence ? [[index, origin.attribute] as const] : [],
  );
  return {
    table: occurrence.table,
    alias: occurrence.alias?.aliasname,
    key,
    keyCells: keyCells.map(([index]) => index),
    cells: new Map([...shownCells, ...keyCells]),
  };
}

/** An alias beats a table's own name, as it does in the query. */
function findOccurrence(occurrences: readonly Occurrence[], path: readonly string[]): Occurrence {
  const label = ({ alias, table }: Occurrence): string => alias?.aliasname ?? table.name;
  const [name, schema] = path.toReversed();
  const byLabel = occurrences.filter((occurrence) => schema === undefined && label(occurrence) === name);
  const byName = occurrences.filter(({ table }) => table.name === name && (schema ?? table.schema) === table.schema);
  const [match, rival] = byLabel.length > 0 ? byLabel : byName;
  if (match && !rival) return match;
  const hint = `Name one of these: ${occurrences.map(label).join(', ')}.`;
  throw match
    ? new PgError(SqlState.ambiguousAlias, `table "${path.join('.')}" is in the query more than once`, { hint })
    : new PgError(SqlState.undefinedTable, `the result has no column of table "${path.join('.')}"`, { hint });
}
