import type { Query, QueryResult } from '../sql/backend.js';

/** The settings that decide how a value is printed, or how its text is read. */
export const VALUE_SETTINGS = [
  'DateStyle',
  'IntervalStyle',
  'TimeZone',
  'extra_float_digits',
  'bytea_output',
  'lc_monetary',
  'search_path',
] as const;

export type ValueSetting = (typeof VALUE_SETTINGS)[number];

const NAMES = [...VALUE_SETTINGS, 'array_nulls', 'client_min_messages'] as const;

/** What a session has for each setting that an edit depends on. */
export type Settings = Readonly<Record<(typeof NAMES)[number], string>>;

/** The server reports only some of them, and only at the end of the batch that changed them. */
export const SETTINGS: Query = {
  sql: `SELECT ${NAMES.map((name) => `pg_catalog.current_setting('${name}')`).join(', ')}`,
};

export function settingsFrom(result: QueryResult | undefined): Settings {
  return Object.fromEntries(NAMES.map((name, index) => [name, result?.rows[0]?.[index] ?? ''])) as Settings;
}

const FLOATING = ['float4', 'float8', 'point', 'line', 'lseg', 'box', 'path', 'polygon', 'circle'];

/** Those that affect the text of a base type, given its name in pg_catalog. */
export function settingsOf(builtIn: string | null): ValueSetting[] {
  // There is no telling what an extension's type prints.
  if (builtIn === null) return ['DateStyle', 'IntervalStyle', 'TimeZone', 'extra_float_digits'];
  if (builtIn === 'timestamptz') return ['DateStyle', 'TimeZone'];
  if (builtIn === 'date' || builtIn === 'timestamp') return ['DateStyle'];
  if (builtIn === 'timetz') return ['TimeZone'];
  if (builtIn === 'interval') return ['IntervalStyle'];
  if (builtIn === 'bytea') return ['bytea_output'];
  if (builtIn === 'money') return ['lc_monetary'];
  if (builtIn.startsWith('reg')) return ['search_path'];
  return FLOATING.includes(builtIn) ? ['extra_float_digits'] : [];
}
