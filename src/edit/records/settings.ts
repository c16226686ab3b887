import type { ValueSetting } from '../../catalog/settings.js';
import type { DataType } from '../../catalog/types.js';
import { type Backend, parameterText, type Query } from '../../sql/backend.js';
import { quoteLiteral } from '../../sql/quote.js';
import { sql } from '../../sql/text.js';
import { type Column, type Parameter, TypeOid } from '../../wire/values.js';
import type { Row } from '../draft/snapshot.js';

/** A setting to change for a while. */
export interface Override {
  readonly name: ValueSetting | 'client_min_messages';
  readonly current: string;
  readonly wanted: string;
}

/** For each setting, a value under which text is exact, and a test for others that are as good. */
const EXACT: Partial<Record<ValueSetting, { wanted: string; suffices(value: string): boolean }>> = {
  // "ISO" alone leaves the order of day and month in input as it is.
  DateStyle: { wanted: 'ISO', suffices: (value) => value.startsWith('ISO') },
  IntervalStyle: { wanted: 'postgres', suffices: (value) => value !== 'sql_standard' },
  extra_float_digits: { wanted: '1', suffices: (value) => Number(value) > 0 },
  search_path: { wanted: 'pg_catalog', suffices: () => false },
};

/** What has to change for values of these types to print exactly. Usually nothing. */
export async function exactSettings(
  backend: Backend,
  types: readonly Pick<DataType, 'settings'>[],
): Promise<Override[]> {
  const names = [...new Set(types.flatMap(({ settings }) => settings))].filter((name) => name in EXACT);
  const values = await currentSettings(backend, names);
  return names
    .map((name, index) => ({ name, current: values[index] ?? '', wanted: EXACT[name]?.wanted ?? '' }))
    .filter(({ name, current }) => !EXACT[name]?.suffices(current));
}

/** Asks the server, since it reports a change only at the end of the batch that made it. */
export async function currentSettings(backend: Backend, names: readonly string[]): Promise<(string | null)[]> {
  if (names.length === 0) return [];
  const { rows } = await backend.run({ sql: `SELECT ${names.map((name) => `current_setting('${name}')`).join(', ')}` });
  return rows[0] ?? [];
}

function setting(overrides: readonly Override[], to: 'current' | 'wanted'): string {
  const calls = overrides.map((override) => `set_config('${override.name}', ${quoteLiteral(override[to])}, true)`);
  return `SELECT ${calls.join(' || ')}`;
}

/** A failure needs no restoring: it aborts the transaction, and the settings are local to that. */
export async function withSettings<Result>(
  backend: Backend,
  overrides: readonly Override[],
  work: () => Promise<Result>,
): Promise<Result> {
  if (overrides.length === 0) return work();
  await backend.run({ sql: setting(overrides, 'wanted') });
  const result = await work();
  await backend.run({ sql: setting(overrides, 'current') });
  return result;
}

/** A parameter as text. The server prints a binary one, and must not round it in doing so. */
export async function exactText(backend: Backend, parameter: Parameter): Promise<string | null> {
  const printed = parameter.binary && parameter.typeOid !== TypeOid.text;
  const overrides = printed ? await exactSettings(backend, [{ settings: ['DateStyle', 'extra_float_digits'] }]) : [];
  return withSettings(backend, overrides, () => parameterText(backend, parameter));
}

/**
 * Runs a query once, and returns its rows both as the user sees them and exactly.
 *
 * The query's meaning depends on the user's settings, so it must run under them. But values are
 * printed only as each row is sent: where the two forms differ, the stored result is sent twice,
 * and the settings change in between.
 */
export async function readExactly(
  backend: Backend,
  query: Query,
  types: readonly DataType[],
): Promise<{ columns: readonly Column[]; rows: Row[] }> {
  const overrides = await exactSettings(backend, types);
  if (overrides.length === 0) {
    const { columns, rows } = await backend.run(query);
    return { columns, rows: rows.map((cells) => ({ shown: cells, exact: cells })) };
  }
  const { columns, rows } = await backend.run({
    sql: sql`WITH result AS MATERIALIZED (SELECT * FROM (${query.sql}\n) query LIMIT ${String(query.maxRows ?? 'ALL')})
             TABLE result UNION ALL SELECT * FROM result WHERE (${setting(overrides, 'wanted')}) IS NOT NULL`,
    parameters: query.parameters ?? [],
  });
  await backend.run({ sql: setting(overrides, 'current') });
  const exact = rows.splice(rows.length / 2);
  return { columns, rows: rows.map((shown, index) => ({ shown, exact: exact[index] ?? shown })) };
}
