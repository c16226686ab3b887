import type { Settings } from '../../catalog/settings.js';
import type { Backend } from '../../sql/backend.js';
import { mapPaced } from '../../sql/work.js';
import type { Draft } from '../draft/draft.js';
import { listRows } from '../draft/error.js';
import { hasRecord, keyOf, type Row, recordId, sameForms } from '../draft/snapshot.js';
import type { Stored } from '../draft/values.js';
import type { Source } from '../plan/plan.js';
import type { KeyValues } from '../records/keys.js';
import { type Rows, requery } from '../records/requery.js';
import { type Fresh, NULLS, overlay, reread, withoutRecord } from '../records/reread.js';
import type { Trip } from '../records/trip.js';
import type { Done } from './execute.js';
import { idOf, type Moved } from './triggers/tracked.js';

export interface ReadBack {
  readonly fresh: Fresh;
  /** Rows of a join that no longer show all the records that they did, as they would be if they still did. */
  readonly former: Rows;
}

/** The rows that were written or `moved`, as the server holds them now. It sends `trip`. */
export async function readBack(
  trip: Trip,
  draft: Draft,
  present: Settings,
  done: readonly Done[],
  moved: Moved,
): Promise<ReadBack> {
  const { backend } = trip;
  const { plan, snapshot } = draft;
  const fresh: Fresh = new Map();
  const stale = new Map(plan.sources.map((source) => [source, new Set<number>()]));
  const untraced = new Set<number>();
  const move = (number: number, source: Source, row: Row, key: KeyValues | undefined): void => {
    const rekeyed = key && overlay(row, source.keyCells, sameForms(key));
    fresh.set(number, rekeyed && hasRecord(source, rekeyed) ? rekeyed : withoutRecord(plan, source, row));
    stale.get(source)?.add(number);
  };
  const trace = (number: number, id: string, key: KeyValues | undefined): KeyValues | undefined => {
    if (!moved.has(id)) return key;
    if (!moved.get(id)) untraced.add(number);
    return moved.get(id);
  };

  // A deleted row whose other tables were written is followed to the end, since UNDO needs their records.
  const leaving = new Set<number>();
  if (plan.repeats) await snapshot.index(backend);
  await mapPaced(backend, done, ({ write, key }) => {
    const id = idOf(write);
    if (write.action === 'insert') {
      for (const number of [write.row, ...(write.others ?? [])]) {
        const change = draft.changes.get(number);
        const restored = change?.action === 'insert' ? change.restores?.row : undefined;
        move(number, write.source, restored ?? sameForms(Array<Stored>(plan.width).fill(null)), trace(number, id, key));
        // Its other records are as they were before the delete, which may have cascaded to them.
        if (restored) for (const rows of stale.values()) rows.add(number);
      }
      return;
    }
    for (const number of plan.repeats ? snapshot.showing(id) : [write.row]) {
      const before = snapshot.get(number);
      for (const source of plan.sources) {
        const row = fresh.has(number) ? fresh.get(number) : before;
        if (!before || !row || recordId(source, keyOf(source, before)) !== id) continue;
        if (write.action !== 'delete') move(number, source, row, trace(number, id, key));
        else if (source !== plan.target || !draft.changes.get(number)?.cells?.size)
          move(number, source, row, undefined);
        else {
          fresh.set(number, overlay(row, [...source.cells.keys()], NULLS));
          leaving.add(number);
        }
      }
    }
  });

  const bystanders = async (ids: Pick<Moved, 'has' | 'size'>, find: typeof trace): Promise<void> => {
    for (const source of ids.size > 0 ? plan.sources : []) {
      await mapPaced(backend, snapshot.entries(), ([number, before]) => {
        const row = fresh.has(number) ? fresh.get(number) : before;
        if (!row || stale.get(source)?.has(number)) return;
        const id = recordId(source, keyOf(source, row));
        if (ids.has(id)) move(number, source, row, find(number, id, undefined));
      });
    }
  };
  await bystanders(moved, trace);
  // A write could take a row's key only because that row had been deleted, or given another key.
  const supplanted = new Set<number>();
  await bystanders(await takenKeys(backend, done), (number) => void supplanted.add(number));

  const reading = reread(trip, plan, present, stale, fresh);
  await trip.send();
  await reading();
  const lost: number[] = [];
  await mapPaced(backend, done, ({ write: { action, row } }) => {
    if (action !== 'delete' && fresh.has(row) && !fresh.get(row)) lost.push(row);
  });
  const left: Rows = new Map();
  for (const number of leaving) {
    const row = fresh.get(number);
    if (row) left.set(number, row);
    fresh.set(number, undefined);
  }
  const former = new Map([...left, ...(await requery(backend, plan, present, snapshot, fresh))]);

  if (untraced.size > 0) {
    backend.notice(`a trigger or a cascade may have changed a key in ${listRows([...untraced])}`, {
      detail: "That table's row was deleted or cannot be followed, so it left the edit.",
      hint: 'A new EDIT shows it as it is now.',
    });
  }
  if (supplanted.size > 0) {
    backend.notice(`another row now has the key of ${listRows([...supplanted])}, so that table's row left the edit`);
  }
  if (lost.length > 0) {
    backend.notice(`${listRows(lost)} cannot be found again, and left the edit`, {
      detail: "The changes were written, but a trigger, a policy or a view's condition has moved or hidden the result.",
    });
  }
  return { fresh, former };
}

/** The `recordId` of each key that an insert or a change of key has brought into use. */
async function takenKeys(backend: Backend, done: readonly Done[]): Promise<Set<string>> {
  const taken = new Set<string>();
  await mapPaced(backend, done, ({ write, key }) => {
    if (!key || write.source.key.version || key.every((part, index) => part === write.key[index])) return;
    taken.add(recordId(write.source, key));
  });
  return taken;
}
