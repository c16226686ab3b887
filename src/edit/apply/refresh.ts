import type { Backend } from '../../sql/backend.js';
import { type Change, updateOf } from '../draft/changes.js';
import type { Draft } from '../draft/draft.js';
import { listRows } from '../draft/error.js';
import { hasRecord } from '../draft/snapshot.js';
import { literal } from '../records/conditions.js';
import { type Fresh, recompute, rereadSource } from '../records/reread.js';

/** Reads every row again by its key, and keeps the staged changes that still have a record and still change it. */
export async function refresh(backend: Backend, draft: Draft): Promise<void> {
  const { plan, snapshot } = draft;
  const fresh: Fresh = new Map(snapshot.entries());
  for (const source of plan.sources) await rereadSource(backend, plan, source, fresh.keys(), fresh);
  await recompute(backend, plan, fresh);

  const kept = new Map<number, Change | undefined>();
  const dropped: string[] = [];
  for (const [number, change] of draft.changes) {
    const row = fresh.get(number);
    if (change.action === 'delete' && !row) kept.set(number, undefined);
    if (change.action !== 'update') continue;
    const cells = new Map(change.cells);
    for (const [column, value] of change.cells) {
      const origin = plan.columns[column]?.origin;
      if (!origin || (row && hasRecord(origin.source, row))) continue;
      dropped.push(`row ${number}: ${origin.attribute.sql} = ${literal(origin.attribute, value)}`);
      cells.delete(column);
    }
    kept.set(number, row && updateOf(cells, row.exact));
  }
  const gone = [...fresh].flatMap(([number, row]) => (row ? [] : number));
  if (gone.length > 0) {
    const keyless = plan.sources.some(({ key }) => key.version);
    backend.notice(`${listRows(gone)} cannot be found again, and left the edit`, {
      detail: `Such a row was deleted, or ${keyless ? 'changed in a table that has no key' : 'its key was changed'}.`,
    });
  }
  if (dropped.length > 0) {
    backend.notice('these staged values have no row to go to, and were dropped', { detail: dropped.join('\n') });
  }
  snapshot.replace(fresh);
  draft.put(kept);
}
