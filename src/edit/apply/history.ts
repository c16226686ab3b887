import type { Effects } from '../../catalog/effects.js';
import type { Settings } from '../../catalog/settings.js';
import type { Backend } from '../../sql/backend.js';
import { mapPaced } from '../../sql/work.js';
import { PgError, SqlState } from '../../wire/error.js';
import type { Change } from '../draft/changes.js';
import type { Draft } from '../draft/draft.js';
import type { RowChanges } from '../draft/snapshot.js';
import type { Source } from '../plan/plan.js';
import { askSettings } from '../records/settings.js';
import { ask, type Reply, Trip } from '../records/trip.js';
import { adopt } from './adopt.js';
import { readBack } from './read-back.js';
import { replace } from './replace.js';
import { dependsOn, INPUT_SETTINGS, restate } from './restate.js';
import { takeBack } from './take-back.js';
import { askFates, type Fate, type Transaction } from './transaction.js';
import { Watch } from './triggers/watch.js';
import type { Applied } from './undo.js';

interface Entry {
  readonly applied: Applied;
  readonly transaction: Transaction;
  readonly changes: ReadonlyMap<number, Change>;
  /** Those under which the changes were read. */
  readonly settings: Settings;
}

/** What an entry takes for each of its changes. */
const CHANGE_BYTES = 120;

/**
 * The APPLYs of an edit. One is committed only after it has returned, if at all: a deferred
 * constraint can fail, or the user can roll back. So each is kept until the server tells its fate.
 */
export class History {
  /** Whether an unsettled APPLY is known to be in a transaction that the user has to end. */
  uncommitted = false;
  /** Grows whenever settling changes the edit. */
  revision = 0;
  /** Those that the staged values are to be read under. */
  settings: Settings;
  private readonly draft: Draft;
  private committed: Applied | undefined;
  private unsettled: Entry[] = [];
  private watch: Watch | undefined;
  /** The connection that had those settings, and its count of changes then. */
  private session: { readonly backend: WeakRef<Backend>; readonly changes: number } | undefined;

  constructor(draft: Draft) {
    this.draft = draft;
    this.settings = draft.plan.settings;
  }

  /** The memory that it holds for UNDO and for rollbacks. */
  get bytes(): number {
    const entries = this.unsettled.map(({ applied, changes }) => applied.bytes + changes.size * CHANGE_BYTES);
    return entries.reduce((sum, bytes) => sum + bytes, (this.committed?.bytes ?? 0) + (this.watch?.bytes ?? 0));
  }

  get last(): Applied | undefined {
    return this.unsettled.at(-1)?.applied ?? this.committed;
  }

  /** Moves the draft on to the state after an APPLY. */
  async record(backend: Backend, transaction: Transaction, applied: Applied, rows: RowChanges): Promise<void> {
    const { draft, settings } = this;
    const [changes, cleared] = [new Map<number, Change>(), new Map<number, undefined>()];
    await mapPaced(backend, draft.changes, ([number, change]) => {
      changes.set(number, change);
      cleared.set(number, undefined);
    });
    this.unsettled.push({ transaction, applied, settings, changes });
    this.uncommitted ||= backend.inTransaction;
    await replace(draft, rows, cleared);
  }

  /** Call it after `record`, with the sources whose records deferred triggers may change yet. */
  async watchFor(
    backend: Backend,
    transaction: Transaction,
    sources: readonly Source[],
    effects: Effects,
  ): Promise<void> {
    const all = [...new Set([...sources, ...(this.watch?.sources ?? [])])];
    if (all.length === 0) return;
    this.watch = new Watch(transaction, all, effects);
    await this.watch.start(backend, this.draft.snapshot);
  }

  /** Brings the edit up to date with what has happened since its last command. */
  async settle(backend: Backend): Promise<void> {
    await ask(backend, (trip) => this.enquire(trip, false));
  }

  /** The same as part of a trip. Gives whether the rows or the staged changes are no longer what they were. */
  enquire(trip: Trip, withSettings = true): Reply<Promise<boolean>> {
    const { backend } = trip;
    const { unsettled: entries, watch, draft } = this;
    this.session ??= { backend: new WeakRef(backend), changes: backend.sessionChanges };
    const elsewhere = this.session.backend.deref() !== backend;
    const unsure =
      (elsewhere || this.session.changes !== backend.sessionChanges) && dependsOn(draft.plan, INPUT_SETTINGS);
    const settings = withSettings || unsure || watch ? askSettings(trip) : undefined;
    const fates = askFates(
      trip,
      [...entries, ...(watch ? [watch] : [])].map(({ transaction }) => transaction),
    );
    return async () => {
      const [{ revision, uncommitted }, present] = [this, settings?.() ?? this.settings];
      // On one connection, what was typed is read as it would be in a statement. But the text of money is the server's.
      const names = elsewhere ? INPUT_SETTINGS : (['lc_monetary'] as const);
      const restated = (changes: Entry['changes'], from: Settings): Promise<Map<number, Change>> =>
        restate(backend, draft.plan, changes, { from, to: present, names });
      const staged = await restated(draft.changes, this.settings);
      const aborted: Entry[] = [];
      for (const entry of entries.filter((_, index) => fates()[index] === 'aborted')) {
        aborted.unshift({
          ...entry,
          changes: new Map([...entry.changes, ...(await restated(entry.changes, entry.settings))]),
        });
      }

      if (staged.size > 0) draft.put(staged);
      draft.shownUnderOtherSettings ||= INPUT_SETTINGS.some((name) => present[name] !== this.settings[name]);
      this.settings = present;
      this.session = { backend: new WeakRef(backend), changes: backend.sessionChanges };
      if (aborted.length > 0) backend.notice('an APPLY was rolled back, so its changes are staged again');
      for (const { applied, changes } of aborted) takeBack(backend, draft, applied, changes);
      this.committed = entries.findLast((_, index) => fates()[index] === 'committed')?.applied ?? this.committed;
      this.unsettled = entries.filter((_, index) => fates()[index] === 'in progress');
      this.uncommitted &&= this.unsettled.length > 0;
      if (staged.size > 0 || aborted.length > 0) this.revision++;
      if (watch) await this.follow(backend, watch, fates().at(-1), aborted.length > 0);
      const changed = this.revision !== revision;
      if (this.uncommitted !== uncommitted) this.revision++;
      return changed;
    };
  }

  /** Finds the records that deferred triggers have changed since they were last looked at. */
  private async follow(backend: Backend, watch: Watch, fate: Fate | undefined, rolledBack: boolean): Promise<void> {
    const { draft } = this;
    const takenBack = fate === 'aborted' || rolledBack;
    const moved = takenBack ? undefined : await watch.moved(backend, fate ?? 'committed');
    const read = moved?.size ? await readBack(new Trip(backend), draft, this.settings, [], moved) : undefined;
    const dropped = read && (await adopt(backend, draft, read));
    if (read) {
      this.revision++;
      this.last?.after.clear();
    }
    if (fate !== 'in progress') this.watch = undefined;
    else if (moved || takenBack) await watch.start(backend, draft.snapshot);
    if (!dropped) return;
    const message = 'a deferred trigger may have changed the key of a row that has staged changes, so it left the edit';
    throw new PgError(SqlState.serializationFailure, message, {
      hint: 'Nothing was written. DIFF shows what is left.',
    });
  }
}
