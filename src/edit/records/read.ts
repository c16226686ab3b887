import type { Settings } from '../../catalog/settings.js';
import type { Attribute } from '../../catalog/tables.js';
import type { Backend, Query } from '../../sql/backend.js';
import { mapPaced } from '../../sql/work.js';
import type { Row } from '../draft/snapshot.js';
import type { Stored } from '../draft/values.js';
import { wantedColumns } from '../plan/hidden-keys.js';
import { type Plan, type Source, typesOf } from '../plan/plan.js';
import { expectUnaltered, orAltered, outdated } from './altered.js';
import { expectReadable, type KeyValues, POSITION, recordsWith } from './keys.js';
import { exactOverrides, selectExactly, sendWithSettings } from './settings.js';
import { type Reply, Trip } from './trip.js';

/** Runs a query that has just been planned, in one trip. Its rows stay charged to the statement. */
export async function readResult(backend: Backend, plan: Plan, query: Query): Promise<Row[]> {
  const trip = new Trip(backend);
  const rows = selectResult(trip, plan, plan.settings, query);
  await trip.send();
  return rows();
}

/** Asks for the rows of the plan's query, or of another with the same select list. */
export function selectResult(trip: Trip, plan: Plan, present: Settings, query: Query): Reply<Promise<Row[]>> {
  const reply = selectExactly(trip, query, exactOverrides(plan.settings, present, typesOf(plan)));
  return async () => {
    const { columns, rows } = reply();
    if (columns.length === plan.width) return rows;
    const wanted = wantedColumns(columns, plan.columns.length, plan.width);
    if (wanted.length !== plan.width) throw outdated('the query no longer returns the same columns');
    return mapPaced(trip.backend, rows, (row) => mapRow(row, (cells) => wanted.map((index) => cells[index] ?? null)));
  };
}

/** Transforms both forms of a row, and keeps them one array if they are one. */
export function mapRow({ shown, exact }: Row, transform: (cells: readonly Stored[]) => Stored[]): Row {
  const cells = transform(shown);
  return { shown: cells, exact: exact === shown ? cells : transform(exact) };
}

/** What a key finds: some attributes of its record, and whether another has the same key. */
export interface Found extends Row {
  readonly ambiguous?: true;
}

export interface RecordsWanted {
  readonly source: Source;
  readonly keys: readonly KeyValues[];
  readonly attributes: readonly Attribute[];
  /** See `expectUnaltered`. */
  readonly deleting?: boolean;
}

/** Asks for the record that has each key now. */
export function selectRecords(
  trip: Trip,
  plan: Plan,
  present: Settings,
  { source, keys, attributes, deleting }: RecordsWanted,
): Reply<Promise<(Found | undefined)[]>> {
  expectReadable(plan, present, source.key.attributes);
  const { from, parameters } = recordsWith(source, keys);
  const list = [...attributes.map(({ sql }) => `record.${sql}`), POSITION].join(', ');
  const types = attributes.map(({ type }) => type);
  const overrides = exactOverrides(plan.settings, present, types);
  const query = { sql: `SELECT ${list} FROM ${from}`, parameters };
  const reply = selectExactly(trip, query, overrides, orAltered(source.table));
  const unaltered = expectUnaltered(trip, source, attributes, deleting);
  return async () => {
    unaltered();
    const records = new Array<Found | undefined>(keys.length).fill(undefined);
    await mapPaced(trip.backend, reply().rows, (row) => {
      const index = Number(row.exact.at(-1)) - 1;
      records[index] = records[index] ? { shown: row.shown, exact: row.exact, ambiguous: true } : row;
    });
    return records;
  };
}

/** The same in a trip of its own. The records stay charged to the statement. */
export async function readRecords(backend: Backend, plan: Plan, wanted: RecordsWanted): Promise<(Found | undefined)[]> {
  const add = (trip: Trip, present: Settings): Reply<Promise<(Found | undefined)[]>> =>
    selectRecords(trip, plan, present, wanted);
  return (await sendWithSettings(new Trip(backend), plan, add)).reads();
}
