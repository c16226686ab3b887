import type { Query } from '../../sql/backend.js';

/** Under these the server prints definitions that mean the same in any session. */
const SETTINGS: Readonly<Record<string, string>> = {
  // Unless it is named, the temporary schema comes first.
  search_path: 'pg_catalog, pg_temp',
  DateStyle: 'ISO',
  IntervalStyle: 'postgres',
  extra_float_digits: '3',
  standard_conforming_strings: 'on',
  quote_all_identifiers: 'off',
  // The queries are long but read little, so compiling them would take longer than running them.
  jit: 'off',
};

const NAMES = Object.keys(SETTINGS);

export const READ_SETTINGS: Query = {
  sql: `SELECT ${NAMES.map((name) => `pg_catalog.current_setting('${name}')`).join(', ')}`,
};

/** Takes the values in the order that `READ_SETTINGS` gives them. They last to the end of the transaction at most. */
export function changeSettings(values: readonly (string | null)[] = Object.values(SETTINGS)): Query {
  const calls = NAMES.map((name, index) => `pg_catalog.set_config('${name}', $${index + 1}, true)`);
  return { sql: `SELECT ${calls.join(', ')}`, parameters: values };
}
