import type { Backend } from '../../sql/backend.js';
import { mapPaced } from '../../sql/work.js';
import type { Draft } from '../draft/draft.js';
import { listRows } from '../draft/error.js';
import { requery } from '../records/requery.js';
import { type Fresh, goneRows, reread } from '../records/reread.js';
import { sendWithSettings } from '../records/settings.js';
import { Trip } from '../records/trip.js';
import { adopt } from './adopt.js';
import type { History } from './history.js';

/** Reads every row again by its key, and keeps the staged changes that still have a record and still change it. */
export async function refresh(backend: Backend, draft: Draft, history: History): Promise<void> {
  const { plan, snapshot } = draft;
  const fresh: Fresh = new Map();
  await mapPaced(backend, snapshot.entries(), ([number, row]) => void fresh.set(number, row));
  const stale = new Map(plan.sources.map((source) => [source, [...fresh.keys()]]));

  const first = new Trip(backend);
  const settling = history.enquire(first);
  const { present, reads } = await sendWithSettings(first, plan, (trip, settings) =>
    reread(trip, plan, settings, stale, fresh),
  );
  if (await settling()) return refresh(backend, draft, history);
  await reads();
  const former = await requery(backend, plan, present, snapshot, fresh);

  const gone = await goneRows(backend, fresh);
  if (gone.length > 0) {
    const keyless = plan.sources.some(({ key }) => key.version);
    backend.notice(`${listRows(gone)} cannot be found again, and left the edit`, {
      detail: `Such a row was deleted, or ${keyless ? 'changed in a table that has no key' : 'its key was changed'}.`,
    });
  }
  await adopt(backend, draft, { fresh, former });
}
