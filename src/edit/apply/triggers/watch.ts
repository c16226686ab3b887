import type { Effects } from '../../../catalog/effects.js';
import type { Backend } from '../../../sql/backend.js';
import type { Snapshot } from '../../draft/snapshot.js';
import type { Source } from '../../plan/plan.js';
import { ask } from '../../records/trip.js';
import type { Fate, Transaction } from '../transaction.js';
import { Counter } from './counter.js';
import { askMoved, askTracked, keysOf, type Moved, type TrackedTable } from './tracked.js';

const RECORD_BYTES = 240;

/** Keeps hold of the records that deferred triggers may change after the APPLY that set them off has returned. */
export class Watch {
  /** The whole transaction, since that is when they run, whatever becomes of a savepoint. */
  readonly transaction: Transaction;
  readonly sources: readonly Source[];
  private readonly counter: Counter;
  private tables: readonly TrackedTable[] = [];

  constructor({ top }: Transaction, sources: readonly Source[], effects: Effects) {
    this.transaction = { id: top, top };
    this.sources = sources;
    this.counter = new Counter(effects);
  }

  get bytes(): number {
    return this.tables.reduce((bytes, { records }) => bytes + records.size * RECORD_BYTES, 0);
  }

  /** Notes the versions that the records have now. */
  async start(backend: Backend, snapshot: Snapshot): Promise<void> {
    const keys = await keysOf(backend, this.sources, snapshot, []);
    this.tables = await ask(backend, (trip) => {
      const [counting, tables] = [this.counter.start(trip), askTracked(trip, keys)];
      return () => {
        counting();
        return tables();
      };
    });
  }

  /** The records that have changed since. Undefined if nothing has been written to their tables. */
  async moved(backend: Backend, fate: Exclude<Fate, 'aborted'>): Promise<Moved | undefined> {
    if (fate === 'in progress') {
      await ask(backend, (trip) => this.counter.look(trip));
      if (this.counter.written === 0) return undefined;
    }
    const committed = fate === 'committed' ? this.transaction.top : undefined;
    return ask(backend, (trip) => askMoved(trip, this.tables, { keysStay: false, held: false, committed }));
  }
}
