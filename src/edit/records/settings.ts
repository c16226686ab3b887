import { SETTINGS, type Settings, settingsFrom, VALUE_SETTINGS, type ValueSetting } from '../../catalog/settings.js';
import type { DataType } from '../../catalog/types.js';
import { type Backend, parameterText, type Query } from '../../sql/backend.js';
import { quoteLiteral } from '../../sql/quote.js';
import { sql } from '../../sql/text.js';
import { type Column, type Parameter, TypeOid } from '../../wire/values.js';
import { type Row, rowFrom } from '../draft/snapshot.js';
import { type Plan, typesOf } from '../plan/plan.js';
import { ask, type Reply, Trip } from './trip.js';

/** A setting to change for a while. */
export interface Override {
  readonly name: keyof Settings;
  readonly current: string;
  readonly wanted: string;
}

/** The value of a setting under which text is exact. Within one edit, a value's exact text is always the same. */
function exactValue(name: ValueSetting, opened: Settings, present: Settings): string {
  switch (name) {
    case 'DateStyle':
      // "ISO" alone leaves the order of day and month in input as it is.
      return present[name].startsWith('ISO') ? present[name] : 'ISO';
    case 'extra_float_digits':
      return Number(present[name]) > 0 ? present[name] : '1';
    case 'IntervalStyle':
      return opened[name] === 'sql_standard' ? 'postgres' : opened[name];
    case 'search_path':
      return 'pg_catalog';
    default:
      return opened[name];
  }
}

/** What has to change for these types to print exactly, in an edit that was opened under `opened`. Usually nothing. */
export function exactOverrides(
  opened: Settings,
  present: Settings,
  types: readonly Pick<DataType, 'settings'>[],
): Override[] {
  return VALUE_SETTINGS.filter((name) => types.some(({ settings }) => settings.includes(name)))
    .map((name) => ({ name, current: present[name], wanted: exactValue(name, opened, present) }))
    .filter(({ current, wanted }) => current !== wanted);
}

export function askSettings(trip: Trip): Reply<Settings> {
  const reply = trip.add(SETTINGS);
  return () => settingsFrom(reply());
}

export async function currentSettings(backend: Backend, names: readonly (keyof Settings)[]): Promise<string[]> {
  const present = await ask(backend, askSettings);
  return names.map((name) => present[name]);
}

export function setting(overrides: readonly Override[], to: 'current' | 'wanted'): string {
  const calls = overrides.map((one) => `pg_catalog.set_config('${one.name}', ${quoteLiteral(one[to])}, true)`);
  return `SELECT ${calls.join(' || ')}`;
}

/** Adds queries under other settings. A failure needs no restoring: it aborts the transaction that they are local to. */
export function under<Added>(trip: Trip, overrides: readonly Override[], add: () => Added): Added {
  if (overrides.length === 0) return add();
  trip.add({ sql: setting(overrides, 'wanted') });
  const added = add();
  trip.add({ sql: setting(overrides, 'current') });
  return added;
}

/** The same around work that makes trips of its own. */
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

/**
 * Sends `trip` with reads that depend on the session's settings. These are nearly always as they were,
 * so they are asked for in the same trip, and the reads are repeated if they were not.
 */
export async function sendWithSettings<Reads>(
  trip: Trip,
  plan: Plan,
  add: (trip: Trip, present: Settings) => Reads,
): Promise<{ present: Settings; reads: Reads; trip: Trip }> {
  const types = [...typesOf(plan), ...plan.sources.flatMap(({ table }) => table.attributes.map(({ type }) => type))];
  const exact = (settings: Settings): boolean => exactOverrides(plan.settings, settings, types).length === 0;
  const settings = askSettings(trip);
  const guessed = exact(plan.settings) ? { reads: add(trip, plan.settings) } : undefined;
  await trip.send();
  const present = settings();
  if (guessed && exact(present)) return { present, reads: guessed.reads, trip };
  const again = new Trip(trip.backend);
  const reads = add(again, present);
  await again.send();
  return { present, reads, trip: again };
}

/** A parameter as text. The server prints a binary one, and must not round it in doing so. */
export async function exactText(backend: Backend, parameter: Parameter): Promise<string | null> {
  if (!parameter.binary || parameter.typeOid === TypeOid.text) return parameterText(backend, parameter);
  const present = await ask(backend, askSettings);
  const overrides = exactOverrides(present, present, [{ settings: ['DateStyle', 'extra_float_digits'] }]);
  return withSettings(backend, overrides, () => parameterText(backend, parameter));
}

/**
 * Runs a query once, and gives its rows both as the user sees them and exactly.
 *
 * The query's meaning depends on the user's settings, so it must run under them. But values are
 * printed only as each row is sent: where the two forms differ, the stored result is sent twice,
 * and the settings change in between.
 */
export function selectExactly(
  trip: Trip,
  query: Query,
  overrides: readonly Override[],
  reword?: Parameters<Trip['add']>[1],
): Reply<{ columns: readonly Column[]; rows: Row[] }> {
  if (overrides.length === 0) {
    const rows: Row[] = [];
    const reply = trip.add({ ...query, onRow: (sent) => rows.push(rowFrom(sent)) }, reword);
    return () => ({ columns: reply().columns, rows });
  }
  const twice = sql`
    WITH result AS MATERIALIZED (SELECT * FROM (${query.sql}\n) query LIMIT ${String(query.maxRows ?? 'ALL')})
    TABLE result UNION ALL SELECT * FROM result WHERE (${setting(overrides, 'wanted')}) IS NOT NULL`;
  const reply = trip.add({ sql: twice, parameters: query.parameters ?? [] }, reword);
  trip.add({ sql: setting(overrides, 'current') });
  return () => {
    const { columns, rows } = reply();
    const half = rows.length / 2;
    return {
      columns,
      rows: rows.slice(0, half).map((shown, index) => ({ shown, exact: rows[half + index] ?? shown })),
    };
  };
}
