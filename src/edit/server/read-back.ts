import type { Backend } from '../../sql/backend.js';
import type { Draft } from '../draft.js';
import { listRows } from '../error.js';
import { mapPaced } from '../pace.js';
import type { Source } from '../plan/plan.js';
import { hasRecord, keyOf, type Row, recordId } from '../snapshot.js';
import type { Stored } from '../values.js';
import type { Done } from './execute.js';
import { type Fresh, overlay, recompute, rereadSource, withoutRecord } from './reread.js';

/** The rows that the writes touched, as the server holds them now that its triggers have run. */
export async function readBack(backend: Backend, draft: Draft, done: readonly Done[]): Promise<Fresh> {
  const { plan, snapshot } = draft;
  const fresh: Fresh = new Map();
  const stale = new Map(plan.sources.map((source) => [source, new Set<number>()]));
  const move = (number: number, source: Source, row: Row, key: Row | undefined): void => {
    const moved = key && overlay(row, source.keyCells, key);
    fresh.set(number, moved && hasRecord(source, moved) ? moved : withoutRecord(plan, source, row));
    stale.get(source)?.add(number);
  };

  await mapPaced(backend, done, ({ write, returned }) => {
    const key = write.action === 'delete' ? undefined : { shown: returned, exact: returned };
    const change = draft.changes.get(write.row);
    if (change?.action === 'insert') {
      const nulls = Array<Stored>(plan.width).fill(null);
      move(write.row, write.source, change.restores?.row ?? { shown: nulls, exact: nulls }, key);
      return;
    }
    const record = recordId(write.source, write.key);
    for (const number of plan.repeats ? snapshot.showing(record) : [write.row]) {
      const before = snapshot.get(number);
      for (const source of plan.sources) {
        const row = fresh.has(number) ? fresh.get(number) : before;
        if (before && row && recordId(source, keyOf(source, before)) === record) move(number, source, row, key);
      }
    }
  });
  for (const [source, numbers] of stale) await rereadSource(backend, plan, source, numbers, fresh);
  await recompute(backend, plan, fresh);

  const lost = done.filter(({ write }) => write.action !== 'delete' && !fresh.get(write.row));
  if (lost.length > 0) {
    backend.notice(`${listRows(lost.map(({ write }) => write.row))} cannot be found again, and left the edit`, {
      detail: "The changes were written, but a trigger, a policy or a view's condition has moved or hidden the result.",
    });
  }
  return fresh;
}
