import type { Settings } from '../../catalog/settings.js';
import type { Attribute } from '../../catalog/tables.js';
import { arrayLiteral, stringLiteral } from '../../sql/quote.js';
import { PgError, SqlState } from '../../wire/error.js';
import { notNow, RowError } from '../draft/error.js';
import type { Stored } from '../draft/values.js';
import { keyParts } from '../plan/keys.js';
import type { Plan, Source } from '../plan/plan.js';
import { equals } from './conditions.js';

export type KeyValues = readonly Stored[];

/** The place of a key in its list, from 1. */
export const POSITION = '"pgmeta keys".position';

/** A list of keys as an item for FROM, and the condition that joins it to a table. */
export interface KeyList {
  readonly from: string;
  readonly condition: string;
  readonly parameters: string[];
}

interface KeyListOptions {
  /** How the query names each part of the key, if not as a column of `record`. */
  readonly columns?: readonly string[];
  readonly parametersBefore?: number;
  /** Puts the keys in the text, for where there can be no parameters. */
  readonly inline?: boolean;
}

/** A key's version is not compared where it is NULL. */
export function keyList({ key, table }: Source, keys: readonly KeyValues[], options: KeyListOptions = {}): KeyList {
  const { columns = keyParts(key).map(({ sql }) => `record.${sql}`), parametersBefore = 0, inline = false } = options;
  const parts = keyParts(key)
    .slice(0, columns.length)
    .map((attribute, part) => {
      const values = arrayLiteral(keys.map((one) => one[part] ?? (attribute === key.version ? '' : null)));
      const array = inline ? stringLiteral(values) : `$${parametersBefore + part + 1}`;
      const [column = '', value] = [columns[part], `"pgmeta keys".part${part}`];
      const { type, sql } = attribute;
      if (type.kind === 'enum' && !type.underDomain) {
        // The array takes its type from the column, since the role may not be allowed to name it.
        const typed = `COALESCE(${array}, ARRAY(SELECT ${sql} FROM ${table.sql} WHERE false))`;
        return { values, array: typed, comparison: equals(attribute, column, value) };
      }
      const comparison =
        attribute === key.version
          ? `${value} IN ('', ${column}::pg_catalog.text)`
          : equals(attribute, column, `${value}::${type.sql}`);
      return { values, array: `${array}::pg_catalog.text[]`, comparison };
    });
  const arrays = parts.map(({ array }) => `pg_catalog.unnest(${array})`);
  const names = parts.map((_, part) => `part${part}`);
  return {
    from: `ROWS FROM (${arrays.join(', ')}) WITH ORDINALITY "pgmeta keys" (${names.join(', ')}, position)`,
    condition: parts.map(({ comparison }) => comparison).join(' AND '),
    parameters: inline ? [] : parts.map(({ values }) => values),
  };
}

/** A FROM clause that pairs each of the keys with its `record`. */
export function recordsWith(source: Source, keys: readonly KeyValues[], inline = false): Omit<KeyList, 'condition'> {
  const { from, condition, parameters } = keyList(source, keys, { inline });
  return { from: `${from} JOIN ${source.table.sql} record ON ${condition}`, parameters };
}

/** Of all exact texts, only that of money means something else under other settings. */
export function expectReadable({ settings }: Plan, present: Settings, attributes: Iterable<Attribute>): void {
  if (present.lc_monetary === settings.lc_monetary) return;
  const money = [...attributes].find(({ type }) => type.settings.includes('lc_monetary'));
  if (!money) return;
  const hint = `Use SET lc_monetary = ${stringLiteral(settings.lc_monetary)}.`;
  throw notNow(`column "${money.name}" was read under another lc_monetary`, hint);
}

export function ambiguousKey({ table, key }: Source, row: number): RowError {
  const names = key.attributes.map(({ sql }) => sql).join(', ');
  const message = `the key (${names}) of row ${row} fits more than one row of ${table.sql}`;
  const remedy =
    key.kind === 'given key'
      ? 'Name columns that are unique together, with the option key (a, b).'
      : 'A deferred constraint or an inheritance child has let in a duplicate. Give each row a key of its own.';
  const hint = `Nothing was written. ${remedy}`;
  return new RowError(new PgError(SqlState.cardinalityViolation, message, { hint }), row);
}
