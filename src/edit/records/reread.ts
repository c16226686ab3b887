import type { Backend, Query } from '../../sql/backend.js';
import { mapPaced } from '../../sql/work.js';
import { ambiguousKey } from '../apply/conflicts.js';
import { hasRecord, keyOf, type Row, recordId } from '../draft/snapshot.js';
import type { Stored } from '../draft/values.js';
import type { Plan, Source } from '../plan/plan.js';
import { keyList, mapRow, readRecords, readResult } from './read.js';
import { currentSettings, withSettings } from './settings.js';

/** Rows that are being brought up to date, with undefined for those that turn out to be gone. */
export type Fresh = Map<number, Row | undefined>;

/** A row with some cells taken from a record that lists them in the same order. */
export function overlay(row: Row, cells: readonly number[], record: Row): Row {
  const merge = (form: keyof Row): Stored[] => {
    const merged = [...row[form]];
    cells.forEach((cell, index) => {
      merged[cell] = record[form][index] ?? null;
    });
    return merged;
  };
  const shown = merge('shown');
  return { shown, exact: row.shown === row.exact && record.shown === record.exact ? shown : merge('exact') };
}

const NO_CELLS: readonly Stored[] = [];
const NULLS: Row = { shown: NO_CELLS, exact: NO_CELLS };

/** What is left of a row once one of its records is gone: nothing, unless it is a join with more to edit. */
export function withoutRecord({ target, sources }: Plan, source: Source, row: Row): Row | undefined {
  const rest = overlay(row, [...source.cells.keys()], NULLS);
  return source !== target && sources.some((other) => hasRecord(other, rest)) ? rest : undefined;
}

/** Reads one source's cells of some rows again, by key. */
export async function rereadSource(
  backend: Backend,
  plan: Plan,
  source: Source,
  numbers: Iterable<number>,
  fresh: Fresh,
): Promise<void> {
  const wanted = [...numbers].flatMap((number) => {
    const row = fresh.get(number);
    return row && hasRecord(source, row) ? { number, row } : [];
  });
  if (wanted.length === 0) return;
  const keys = wanted.map(({ row }) => keyOf(source, row));
  const found = await readRecords(backend, source, keys, [...source.cells.values()]);
  const cells = [...source.cells.keys()];
  await mapPaced(backend, wanted.entries(), ([index, { number, row }]) => {
    const [record, rival] = found[index] ?? [];
    if (rival) throw ambiguousKey(source, number);
    fresh.set(number, record ? overlay(row, cells, record) : withoutRecord(plan, source, row));
  });
}

/**
 * Brings up to date the columns that only the query can compute, by running it again. A row that
 * it no longer returns gets NULLs there, since the old values may no longer be true.
 */
export async function recompute(backend: Backend, plan: Plan, fresh: Fresh): Promise<void> {
  const computed = plan.columns.flatMap(({ origin }, index) => (origin ? [] : index));
  const rows = [...fresh].flatMap(([number, row]) => (row ? { number, row } : []));
  if (computed.length === 0 || rows.length === 0) return;

  const identify = (row: Row): string => plan.sources.map((source) => recordId(source, keyOf(source, row))).join('\0');
  const candidates = new Map<string, Row[]>();
  const result = await runAgain(backend, plan, rows);
  await mapPaced(backend, result, (row) => {
    const id = identify(row);
    if (!candidates.has(id)) candidates.set(id, []);
    candidates.get(id)?.push(mapRow(row, (cells) => computed.map((cell) => cells[cell] ?? null)));
  });

  let unknown = 0;
  await mapPaced(backend, rows, ({ number, row }) => {
    const all = candidates.get(identify(row)) ?? [];
    // A set-returning function makes several rows of the same records, which only their values tell apart.
    const unchanged = ({ exact }: Row): boolean => computed.every((cell, index) => row.exact[cell] === exact[index]);
    const match = all.length === 1 ? all[0] : all.find(unchanged);
    if (!match) unknown++;
    fresh.set(number, overlay(row, computed, match ?? NULLS));
  });
  if (unknown > 0) {
    backend.notice(`the query no longer returns ${unknown} of these rows, so their computed columns are shown as NULL`);
  }
}

async function runAgain(backend: Backend, plan: Plan, rows: readonly { row: Row }[]): Promise<Row[]> {
  const { unfiltered, target, parameters } = plan;
  const searchPath = plan.settings.search_path;
  let query: Query = { sql: plan.query.text, parameters, maxRows: backend.limits.maxEditRows };
  if (unfiltered && target) {
    const keys = rows.map(({ row }) => keyOf(target, row));
    const list = keyList(target, keys, unfiltered.key, parameters.length);
    query = {
      sql: `${unfiltered.text}\nWHERE EXISTS (SELECT FROM ${list.from} WHERE ${list.condition})`,
      parameters: [...parameters, ...list.parameters],
    };
  }
  const current = (await currentSettings(backend, ['search_path']))[0] ?? '';
  const overrides = current === searchPath ? [] : [{ name: 'search_path', current, wanted: searchPath } as const];
  return withSettings(backend, overrides, () => readResult(backend, plan, query));
}
