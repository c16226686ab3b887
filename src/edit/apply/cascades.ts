import type { Effects } from '../../catalog/effects.js';
import { storedTable } from '../../catalog/tables.js';
import type { Write } from '../draft/writes.js';
import type { Reply, Trip } from '../records/trip.js';
import { Counter } from './triggers/counter.js';

/** Finds out whether the cascades that UNDO cannot reverse have found any row, so that it warns only if they have. */
export class LossyCascades {
  private readonly effects: Effects;
  private readonly tables: ReadonlySet<number>;
  private readonly counter: Counter | undefined;

  constructor(effects: Effects) {
    this.effects = effects;
    this.tables = new Set(effects.reached.flatMap(({ oid, lossyKey }) => (lossyKey ? oid : [])));
    this.counter =
      this.tables.size > 0 ? new Counter({ ...effects, stored: [...this.tables], triggers: [] }) : undefined;
  }

  /** Add it before the first write. */
  start(trip: Trip): Reply<void> | undefined {
    return this.counter?.start(trip);
  }

  /** Add it after the last. Gives the effects, less those cascades if the writes account for every row. */
  finish(trip: Trip, writes: readonly Write[]): Reply<Effects> {
    const { effects, tables, counter } = this;
    if (!counter) return () => effects;
    const look = counter.look(trip);
    return () => {
      look();
      const own = writes.filter(({ source }) => storedTable(source.table).family.every(({ oid }) => tables.has(oid)));
      const waiting = effects.triggers.some(({ constraint }) => constraint !== null);
      const idle = counter.written <= own.length && !waiting && effects.rules.length === 0;
      return idle ? { ...effects, reached: effects.reached.filter(({ lossyKey }) => !lossyKey) } : effects;
    };
  }
}
