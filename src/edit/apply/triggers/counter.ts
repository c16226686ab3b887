import type { Effects } from '../../../catalog/effects.js';
import { oidArray } from '../../../catalog/queries.js';
import type { Reply, Trip } from '../../records/trip.js';

const ROWS_WRITTEN = ['inserted', 'updated', 'deleted']
  .map((event) => `pg_catalog.pg_stat_get_xact_tuples_${event}(relation)`)
  .join(' + ');

/**
 * Counts the rows that this transaction writes in the tables behind an edit. The server tells that to any role, also
 * through a view, and if the statements account for them all, no trigger has touched a row of those tables.
 */
export class Counter {
  /** At the last look. Infinite where the server does not count. */
  written: number;
  private readonly effects: Effects;
  private before: readonly string[] = [];

  constructor(effects: Effects) {
    this.effects = effects;
    this.written = effects.counted ? 0 : Number.POSITIVE_INFINITY;
  }

  start(trip: Trip): Reply<void> {
    const sql = `SELECT ${ROWS_WRITTEN} FROM pg_catalog.unnest($1::pg_catalog.oid[]) relation`;
    const reply = trip.add({ sql, parameters: [oidArray(this.effects.stored)] });
    return () => {
      this.before = reply().rows.map(([count]) => count ?? '0');
    };
  }

  look(trip: Trip): Reply<void> {
    const reply = this.effects.counted && trip.add({ sql: `SELECT ${this.expression()}` });
    return () => {
      if (reply) this.written = Number(reply().rows[0]?.[0]);
    };
  }

  /** A condition that holds while no more than `rows`, which may be an expression, have been written. */
  atMost(rows: number | string): string {
    return this.effects.counted ? `${this.expression()} <= ${rows}` : 'false';
  }

  /** An INSTEAD OF trigger may write a row in each table behind its view, so then the busiest table counts. */
  private expression(): string {
    const { stored, triggers } = this.effects;
    const total = triggers.some(({ timing }) => timing === 'instead') ? 'max' : 'sum';
    return `(SELECT pg_catalog.${total}(${ROWS_WRITTEN} - before)
             FROM ROWS FROM (pg_catalog.unnest('${oidArray(stored)}'::pg_catalog.oid[]),
                             pg_catalog.unnest('{${this.before.join(',')}}'::pg_catalog.int8[])) known (relation, before))`;
  }
}
