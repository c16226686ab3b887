import type { Backend } from '../../sql/backend.js';
import type { Draft } from '../draft.js';
import { listRows } from '../error.js';
import { type Moves, reachOf } from '../moves.js';
import { mapPaced } from '../pace.js';
import type { Source } from '../plan/plan.js';
import { hasRecord, keyOf, type Row, recordId } from '../snapshot.js';
import type { Stored } from '../values.js';
import type { Done } from './execute.js';
import type { KeyValues } from './read.js';
import { type Fresh, overlay, recompute, rereadSource, withoutRecord } from './reread.js';

/** The rows that the writes touched, as the server holds them now that its triggers have run. */
export async function readBack(backend: Backend, draft: Draft, done: readonly Done[], moves: Moves): Promise<Fresh> {
  const { plan, snapshot } = draft;
  const fresh: Fresh = new Map();
  const stale = new Map(plan.sources.map((source) => [source, new Set<number>()]));
  const untraced = new Set<number>();
  const move = (number: number, source: Source, row: Row, step: number, had: KeyValues | undefined): void => {
    const key = had && moves.follow(source, had, step);
    if (had && !key) untraced.add(number);
    const moved = key && overlay(row, source.keyCells, { shown: key, exact: key });
    fresh.set(number, moved && hasRecord(source, moved) ? moved : withoutRecord(plan, source, row));
    stale.get(source)?.add(number);
  };

  await mapPaced(backend, done.entries(), ([step, { write, returned }]) => {
    const key = write.action === 'delete' ? undefined : returned;
    const change = draft.changes.get(write.row);
    if (change?.action === 'insert') {
      const nulls = Array<Stored>(plan.width).fill(null);
      move(write.row, write.source, change.restores?.row ?? { shown: nulls, exact: nulls }, step, key);
      return;
    }
    const record = recordId(write.source, write.key);
    for (const number of plan.repeats ? snapshot.showing(record) : [write.row]) {
      const before = snapshot.get(number);
      for (const source of plan.sources) {
        const row = fresh.has(number) ? fresh.get(number) : before;
        if (before && row && recordId(source, keyOf(source, before)) === record) move(number, source, row, step, key);
      }
    }
  });
  const writes = done.map(({ write }) => write);
  for (const cascade of plan.cascades) {
    const source = cascade.child;
    const isReached = reachOf(cascade, writes);
    // A record that has only an address cannot be followed. It is found to be gone if it is written.
    if (!isReached || source.key.version) continue;
    await mapPaced(backend, snapshot.entries(), ([number, before]) => {
      const row = fresh.has(number) ? fresh.get(number) : before;
      if (!row || !isReached(row) || stale.get(source)?.has(number)) return;
      move(number, source, row, -1, keyOf(source, row));
    });
  }
  for (const [source, numbers] of stale) await rereadSource(backend, plan, source, numbers, fresh);
  await recompute(backend, plan, fresh);

  if (untraced.size > 0) {
    backend.notice(
      `a cascade may have changed a key in ${listRows([...untraced])}, so that table's row left the edit`,
      {
        hint: 'A new EDIT shows it as it is now.',
      },
    );
  }
  const lost = done.filter(({ write }) => write.action !== 'delete' && !fresh.get(write.row));
  if (lost.length > 0) {
    backend.notice(`${listRows(lost.map(({ write }) => write.row))} cannot be found again, and left the edit`, {
      detail: "The changes were written, but a trigger, a policy or a view's condition has moved or hidden the result.",
    });
  }
  return fresh;
}
