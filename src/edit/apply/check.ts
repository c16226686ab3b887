import type { Settings } from '../../catalog/settings.js';
import type { Attribute } from '../../catalog/tables.js';
import { mapPaced } from '../../sql/work.js';
import type { Write } from '../draft/writes.js';
import type { Plan, Source } from '../plan/plan.js';
import { expectUnaltered, orAltered } from '../records/altered.js';
import { ambiguousKey, POSITION, recordsWith } from '../records/keys.js';
import { selectRecords } from '../records/read.js';
import { ROWS_PER_TRIP } from '../records/reread.js';
import { ask, chunks, type Reply, type Trip } from '../records/trip.js';
import { changed, gone } from './conflicts.js';

/** Whether the role may lock a source's records, if the relation can be locked at all. */
export function mayLock({ table }: Source): boolean {
  return table.attributes.some(({ granted }) => granted.update);
}

/** A view or a foreign table may be of a kind that takes no row locks. */
export function isPlainTable({ table }: Source): boolean {
  return table.kind !== 'v' && !table.family.some(({ foreign }) => foreign);
}

/**
 * Locks the records of the sources that `locks` picks, and throws unless every record is still as the user saw it.
 * Whatever changes a locked record after this is the APPLY's own doing. Gives the sources whose records are all locked.
 *
 * The statements guard themselves too, but a row count cannot prove that a key is unique, and a
 * conflict must not hide behind the error of another statement.
 */
export function lockAndCheck(
  trip: Trip,
  plan: Plan,
  present: Settings,
  writes: readonly Write[],
  locks: (source: Source) => boolean,
): Reply<Promise<Set<Source>>> {
  const parts = plan.sources.flatMap((source) => {
    const own = writes.filter((write) => write.source === source && write.action !== 'insert');
    const [first, ...rest] = chunks(own, ROWS_PER_TRIP);
    const add = (to: Trip, chunk: readonly Write[]): Reply<Promise<boolean>> =>
      checkRecords(to, plan, present, chunk, locks(source));
    return first ? { source, reply: add(trip, first), add, rest } : [];
  });
  const insert = writes.find(({ action }) => action === 'insert');
  const takesInserts = insert && checkTable(trip, insert.source);
  return async () => {
    takesInserts?.();
    const locked = new Set<Source>();
    for (const { source, reply, add, rest } of parts) {
      let all = await reply();
      for (const chunk of rest) all = (await ask(trip.backend, (next) => add(next, chunk))) && all;
      if (all) locked.add(source);
    }
    return locked;
  };
}

function checkTable(trip: Trip, source: Source): Reply<void> {
  trip.add({ sql: `SELECT FROM ${source.table.sql} WHERE false` }, orAltered(source.table));
  return expectUnaltered(trip, source, source.cells.values());
}

/** Gives whether all are locked. Row security may keep the role from locking a row that it can see. */
function checkRecords(
  trip: Trip,
  plan: Plan,
  present: Settings,
  writes: readonly Write[],
  lock: boolean,
): Reply<Promise<boolean>> {
  const [{ source }] = writes as [Write];
  const keys = writes.map(({ key }) => key);
  const guarded = new Set<Attribute>();
  for (const { expected } of writes) for (const attribute of expected.keys()) guarded.add(attribute);
  const attributes = [...guarded];
  const places = new Map(attributes.map((attribute, place) => [attribute, place]));

  const { from, parameters } = recordsWith(source, keys);
  const locking = `SELECT FROM ${from} ORDER BY ${POSITION} FOR NO KEY UPDATE OF record`;
  const sql = `SELECT pg_catalog.count(*) FROM (${locking}) locked`;
  const locked = lock && trip.add({ sql, parameters }, orAltered(source.table));
  const deleting = writes.some(({ action }) => action === 'delete');
  const reply = selectRecords(trip, plan, present, { source, keys, attributes, deleting });
  return async () => {
    const found = await reply();
    await mapPaced(trip.backend, writes.entries(), ([index, write]) => {
      const record = found[index];
      if (!record) throw gone(write);
      if (record.ambiguous) throw ambiguousKey(source, write.row);
      for (const [attribute, expected] of write.expected) {
        const now = record.exact[places.get(attribute) ?? -1] ?? null;
        if (now !== expected.value) throw changed(plan, expected, now);
      }
    });
    return locked && Number(locked().rows[0]?.[0]) === writes.length;
  };
}
