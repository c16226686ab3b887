import type { Settings } from '../../catalog/settings.js';
import type { Backend } from '../../sql/backend.js';
import { mapPaced } from '../../sql/work.js';
import { hasRecord, keyOf, type Row } from '../draft/snapshot.js';
import type { Stored } from '../draft/values.js';
import type { Plan, Source } from '../plan/plan.js';
import { ambiguousKey } from './keys.js';
import { selectRecords } from './read.js';
import { ask, chunks, type Reply, type Trip } from './trip.js';

/** Rows that are being brought up to date, with undefined for those that turn out to be gone. */
export type Fresh = Map<number, Row | undefined>;

/** For each source, the rows whose record is to be read again. */
export type Stale = ReadonlyMap<Source, Iterable<number>>;

/** Few enough that what was read in vain is soon garbage, and that no step keeps other connections waiting. */
export const ROWS_PER_TRIP = 5000;

/** A row with some cells taken from a record that lists them in the same order. It shares what has not changed. */
export function overlay(row: Row, cells: readonly number[], record: Row): Row {
  const merge = (form: keyof Row): readonly Stored[] => {
    let merged: Stored[] | undefined;
    cells.forEach((cell, index) => {
      const value = record[form][index] ?? null;
      if (value === row[form][cell]) return;
      merged ??= row[form].slice();
      merged[cell] = value;
    });
    return merged ?? row[form];
  };
  const shown = merge('shown');
  const exact = row.shown === row.exact && record.shown === record.exact ? shown : merge('exact');
  return shown === row.shown && exact === row.exact ? row : { shown, exact };
}

const NO_CELLS: readonly Stored[] = [];
export const NULLS: Row = { shown: NO_CELLS, exact: NO_CELLS };

/** What is left of a row once one of its records is gone: nothing, unless it is a join with more to edit. */
export function withoutRecord({ target, sources }: Plan, source: Source, row: Row): Row | undefined {
  const rest = overlay(row, [...source.cells.keys()], NULLS);
  return source !== target && sources.some((other) => hasRecord(other, rest)) ? rest : undefined;
}

/** Reads records again by key, into `fresh`. The first of them go with `trip`, and any others follow its reply. */
export function reread(trip: Trip, plan: Plan, present: Settings, stale: Stale, fresh: Fresh): Reply<Promise<void>> {
  const parts = [...stale].map(([source, numbers]) => {
    const [first, ...rest] = chunks([...numbers], ROWS_PER_TRIP);
    const add = (to: Trip, chunk: readonly number[]): Reply<Promise<void>> =>
      rereadSource(to, plan, present, source, chunk, fresh);
    return { add, rest, reply: first && add(trip, first) };
  });
  return async () => {
    for (const { add, rest, reply } of parts) {
      await reply?.();
      for (const chunk of rest) await ask(trip.backend, (next) => add(next, chunk));
    }
  };
}

function rereadSource(
  trip: Trip,
  plan: Plan,
  present: Settings,
  source: Source,
  numbers: readonly number[],
  fresh: Fresh,
): Reply<Promise<void>> {
  const wanted = numbers.flatMap((number) => {
    const row = fresh.get(number);
    return row && hasRecord(source, row) ? { number, key: keyOf(source, row) } : [];
  });
  const keys = wanted.map(({ key }) => key);
  const reply = selectRecords(trip, plan, present, { source, keys, attributes: [...source.cells.values()] });
  const cells = [...source.cells.keys()];
  return async () => {
    const found = await reply();
    await mapPaced(trip.backend, wanted.entries(), ([index, { number }]) => {
      const [record, row] = [found[index], fresh.get(number)];
      if (record?.ambiguous) throw ambiguousKey(source, number);
      if (row) fresh.set(number, record ? overlay(row, cells, record) : withoutRecord(plan, source, row));
    });
  };
}

/** The numbers of the rows that turned out to be gone. */
export async function goneRows(backend: Backend, fresh: Fresh): Promise<number[]> {
  const gone: number[] = [];
  await mapPaced(backend, fresh, ([number, row]) => row || gone.push(number));
  return gone;
}
