import type { Backend } from '../../sql/backend.js';
import { mapPaced } from '../../sql/work.js';
import { type Moves, reachOf } from '../diff/moves.js';
import type { Draft } from '../draft/draft.js';
import { listRows } from '../draft/error.js';
import { hasRecord, keyOf, type Row, recordId } from '../draft/snapshot.js';
import type { Stored } from '../draft/values.js';
import type { Source } from '../plan/plan.js';
import type { KeyValues } from '../records/read.js';
import { type Fresh, overlay, recompute, rereadSource, withoutRecord } from '../records/reread.js';
import type { Done, Outcome } from './execute.js';
import { idOf } from './triggers/tracker.js';

/** The rows that the writes touched, as the server holds them now that its triggers have run. */
export async function readBack(
  backend: Backend,
  draft: Draft,
  { done, strays }: Outcome,
  moves: Moves,
): Promise<Fresh> {
  const { plan, snapshot } = draft;
  const fresh: Fresh = new Map();
  const stale = new Map(plan.sources.map((source) => [source, new Set<number>()]));
  const untraced = new Set<number>();
  const move = (number: number, source: Source, row: Row, key: KeyValues | undefined): void => {
    const moved = key && overlay(row, source.keyCells, { shown: key, exact: key });
    fresh.set(number, moved && hasRecord(source, moved) ? moved : withoutRecord(plan, source, row));
    stale.get(source)?.add(number);
  };

  /** The key that a record has in the end, given the one that it `had` after a step. */
  const trace = (number: number, source: Source, id: string, had: KeyValues, step: number): KeyValues | undefined => {
    const key = strays.has(id) ? strays.get(id) : moves.follow(source, had, step);
    if (!key) untraced.add(number);
    return key;
  };

  await mapPaced(backend, done.entries(), ([step, { write, returned }]) => {
    const record = idOf(write);
    const key = (number: number, source: Source): KeyValues | undefined =>
      write.action === 'delete' ? undefined : trace(number, source, record, returned, step);
    const change = draft.changes.get(write.row);
    if (change?.action === 'insert') {
      const nulls = Array<Stored>(plan.width).fill(null);
      const row = change.restores?.row ?? { shown: nulls, exact: nulls };
      move(write.row, write.source, row, key(write.row, write.source));
      return;
    }
    for (const number of plan.repeats ? snapshot.showing(record) : [write.row]) {
      const before = snapshot.get(number);
      for (const source of plan.sources) {
        const row = fresh.has(number) ? fresh.get(number) : before;
        if (before && row && recordId(source, keyOf(source, before)) === record)
          move(number, source, row, key(number, source));
      }
    }
  });
  const bystanders = (source: Source, isReached: (row: Row, id: string) => boolean, find = trace): Promise<unknown> =>
    mapPaced(backend, snapshot.entries(), ([number, before]) => {
      const row = fresh.has(number) ? fresh.get(number) : before;
      if (!row || stale.get(source)?.has(number)) return;
      const key = keyOf(source, row);
      const id = recordId(source, key);
      if (isReached(row, id)) move(number, source, row, find(number, source, id, key, -1));
    });
  if (strays.size > 0) for (const source of plan.sources) await bystanders(source, (_, id) => strays.has(id));
  const writes = done.map(({ write }) => write);
  for (const cascade of plan.cascades) {
    const isReached = reachOf(cascade, writes);
    // A record that has only an address cannot be followed. It is found to be gone if it is written.
    if (isReached && !cascade.child.key.version) await bystanders(cascade.child, isReached);
  }
  // A write could take a row's key only because someone else had deleted that row, or given it another key.
  const supplanted = new Set<number>();
  const taken = await takenKeys(backend, done);
  const giveUp = (number: number): undefined => void supplanted.add(number);
  if (taken.size > 0) for (const source of plan.sources) await bystanders(source, (_, id) => taken.has(id), giveUp);
  for (const [source, numbers] of stale) await rereadSource(backend, plan, source, numbers, fresh);
  await recompute(backend, plan, fresh);

  if (untraced.size > 0) {
    backend.notice(`a trigger or a cascade may have changed a key in ${listRows([...untraced])}`, {
      detail: "That table's row was deleted or cannot be followed, so it left the edit.",
      hint: 'A new EDIT shows it as it is now.',
    });
  }
  if (supplanted.size > 0) {
    backend.notice(`another row now has the key of ${listRows([...supplanted])}, so that table's row left the edit`);
  }
  const lost = done.filter(({ write }) => write.action !== 'delete' && !fresh.get(write.row));
  if (lost.length > 0) {
    backend.notice(`${listRows(lost.map(({ write }) => write.row))} cannot be found again, and left the edit`, {
      detail: "The changes were written, but a trigger, a policy or a view's condition has moved or hidden the result.",
    });
  }
  return fresh;
}

/** The `recordId` of each key that an insert or a change of key has brought into use. */
async function takenKeys(backend: Backend, done: readonly Done[]): Promise<Set<string>> {
  const taken = new Set<string>();
  await mapPaced(backend, done, ({ write: { action, source, key }, returned }) => {
    if (action === 'delete' || source.key.version || returned.every((part, index) => part === key[index])) return;
    taken.add(recordId(source, returned));
  });
  return taken;
}
