import type { Settings } from '../../catalog/settings.js';
import type { Attribute } from '../../catalog/tables.js';
import type { Backend } from '../../sql/backend.js';
import { paced } from '../../sql/work.js';
import { type Statement, scheduleOf, statementsOf, writesOf } from '../diff/diff.js';
import { likelyOrder } from '../diff/order.js';
import { askSurroundings } from '../diff/surroundings.js';
import type { Draft } from '../draft/draft.js';
import { notNow } from '../draft/error.js';
import type { Write } from '../draft/writes.js';
import { type Plan, type Source, typesOf } from '../plan/plan.js';
import { readsBack } from '../records/conditions.js';
import { expectReadable } from '../records/keys.js';
import { selectOriginals } from '../records/originals.js';
import { exactOverrides, type Override, sendWithSettings } from '../records/settings.js';
import { ask, Trip } from '../records/trip.js';
import { LossyCascades } from './cascades.js';
import { isPlainTable, lockAndCheck, mayLock } from './check.js';
import { execute } from './execute.js';
import type { History } from './history.js';
import { readBack } from './read-back.js';
import { replace } from './replace.js';
import { restate } from './restate.js';
import { disturbedSources, Tracker } from './triggers/tracker.js';
import { digest, invert } from './undo.js';

/** Writes what is staged, and returns the statements as DIFF shows them. It settles the history itself. */
export async function apply(backend: Backend, draft: Draft, history: History): Promise<Statement[]> {
  const { plan, snapshot } = draft;
  const set = await writesOf(backend, draft);
  const writes = await paced(backend, likelyOrder(set, draft));
  if (writes.length === 0) {
    await history.settle(backend);
    return draft.changes.size > 0 ? apply(backend, draft, history) : [];
  }

  // Check: lock the records, judge conflicts, and read what UNDO will need.
  const first = new Trip(backend);
  const settling = history.enquire(first);
  const surroundings = askSurroundings(first, plan, writes);
  const { present, reads } = await sendWithSettings(first, plan, (trip, settings) => ({
    check: lockAndCheck(trip, plan, settings, writes, (source) => isPlainTable(source) && mayLock(source)),
    originals: selectOriginals(trip, plan, settings, writes),
  }));
  if (await settling()) return apply(backend, draft, history);
  expectFitSettings(plan, present, writes);
  const locked = await reads.check();
  const originals = await reads.originals();
  const around = surroundings();

  // Order: ask which writes have to wait for which, if any might.
  const schedule = await scheduleOf(backend, set, writes, around);

  // Track: note each record's version, if a trigger or a cascade might change one.
  const disturbed = disturbedSources(plan, around);
  const unguarded = unguardedAttributes(plan, present);
  const lockable = !around.triggers.some(({ timing }) => timing === 'instead');
  const lockLate = (source: Source): boolean => lockable && !isPlainTable(source) && mayLock(source);
  const late = disturbed.length > 0 || unguarded.size > 0 ? writes.filter(({ source }) => lockLate(source)) : [];
  for (const source of await ask(backend, (trip) => lockAndCheck(trip, plan, present, late, lockLate)))
    locked.add(source);
  const overrides = writingOverrides(plan, present);
  const tracker = new Tracker(around, locked);
  await tracker.start(backend, disturbed, snapshot, writes, overrides);

  // Write.
  const cascades = new LossyCascades(around);
  const { done, transaction } = await execute(backend, {
    plan,
    present,
    around,
    schedule,
    tracker,
    cascades,
    unguarded,
    overrides,
  });

  // Read back: follow what was moved, and read the rows as they were stored.
  const { moved, waiting } = await tracker.finish(backend, present);
  const last = new Trip(backend);
  tracker.release(last);
  const effects = cascades.finish(last, writes);
  const read = await readBack(last, draft, present, done, moved);
  const applied = await digest(backend, draft, done, read, { originals, effects: effects() });
  const statements = await statementsOf(backend, schedule);

  await history.record(backend, transaction, applied, read.fresh);
  await history.watchFor(backend, transaction, waiting ? disturbed : [], around);
  return statements;
}

/** Refuses settings under which the server would misread a value that it printed itself. */
function expectFitSettings(plan: Plan, present: Settings, writes: readonly Write[]): void {
  if (present.array_nulls === 'on' && present.lc_monetary === plan.settings.lc_monetary) return;
  const assigned = writes.flatMap(({ assignments }) => [...assignments]);
  const unshown = assigned.flatMap(([attribute, { column }]) => (column === undefined ? attribute : []));
  expectReadable(plan, present, unshown);
  const types = [...typesOf(plan), ...unshown.map(({ type }) => type)];
  if (present.array_nulls === 'on' || !types.some(({ kind }) => kind === 'array')) return;
  throw notNow('cannot write arrays while array_nulls is off', 'Use SET array_nulls = on.').with({
    detail: 'The server would take a NULL element for the word "NULL".',
  });
}

/** RETURNING and the guards need exact text. The other settings would change how the user's values are read. */
function writingOverrides(plan: Plan, present: Settings): Override[] {
  return exactOverrides(plan.settings, present, typesOf(plan)).filter(
    ({ name }) => name === 'DateStyle' || name === 'extra_float_digits',
  );
}

/** The attributes that are guarded by their text, and that the session would print otherwise than it did. */
function unguardedAttributes({ sources, settings }: Plan, present: Settings): Set<Attribute> {
  const attributes = sources.flatMap(({ cells }) => [...cells.values()]);
  return new Set(
    attributes.filter(({ type }) => !readsBack(type) && exactOverrides(settings, present, [type]).length > 0),
  );
}

/** Stages the reverse of the last APPLY, and returns a sentence for each thing that it cannot bring back. */
export async function stageUndo(backend: Backend, draft: Draft, history: History): Promise<string[]> {
  const applied = history.last;
  if (!applied) throw notNow('there is no APPLY to undo', 'REVERT takes back changes that are only staged.');
  if (draft.changes.size > 0) throw notNow('cannot undo over staged changes', 'APPLY them, or REVERT ALL, first.');
  backend.memory.charge(applied.bytes, 'UNDO');
  const { changes, caveats } = await invert(backend, draft, applied);
  const shift = { from: draft.plan.settings, to: history.settings, names: ['lc_monetary'] } as const;
  for (const [number, change] of await restate(backend, draft.plan, changes, shift)) changes.set(number, change);
  await replace(draft, new Map(), changes);
  draft.backwards = draft.changes.size > 0 && !applied.backwards;
  // The edit's own account takes over.
  backend.memory.refund(applied.bytes);
  return caveats;
}
