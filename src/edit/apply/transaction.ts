import { arrayLiteral } from '../../sql/quote.js';
import type { Reply, Trip } from '../records/trip.js';

export interface Transaction {
  /** The id of the transaction or subtransaction that has written. */
  readonly id: string;
  /** That of the transaction as a whole. */
  readonly top: string;
}

// No function gives the id of a savepoint's subtransaction, but it holds the newest of the session's locks on an id.
const NEWEST_ID = `
  SELECT top::pg_catalog.text::pg_catalog.int8
         + COALESCE(pg_catalog.max(pg_catalog.age(top::pg_catalog.xid) - pg_catalog.age(transactionid)), 0), top
  FROM pg_catalog.pg_current_xact_id() top LEFT JOIN pg_catalog.pg_locks
    ON pid = pg_catalog.pg_backend_pid() AND locktype = 'transactionid' AND mode = 'ExclusiveLock'
  GROUP BY top`;

/** Add it after a write. */
export function askTransaction(trip: Trip): Reply<Transaction> {
  const reply = trip.add({ sql: NEWEST_ID });
  return () => {
    const [id, top] = reply().rows[0] ?? [];
    return { id: id ?? '', top: top ?? '' };
  };
}

export type Fate = 'in progress' | 'committed' | 'aborted';

export function askFates(trip: Trip, transactions: readonly Transaction[]): Reply<Fate[]> {
  if (transactions.length === 0) return () => [];
  const reply = trip.add({
    // The server forgets the fate of very old transactions. Staging their changes again could write them twice.
    sql: `SELECT COALESCE(pg_catalog.pg_xact_status(id), 'committed') FROM pg_catalog.unnest($1::pg_catalog.xid8[]) id`,
    parameters: [arrayLiteral(transactions.map(({ id }) => id))],
  });
  return () => reply().rows.map(([fate]) => fate as Fate);
}
