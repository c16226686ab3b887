import type { Backend } from '../../sql/backend.js';
import { arrayLiteral } from '../../sql/quote.js';

// No function gives the id of a savepoint's subtransaction, but it holds the newest of the session's locks on an id.
const NEWEST_ID = `
  SELECT top::text::numeric + coalesce(max(age(top::xid) - age(transactionid)), 0)
  FROM pg_current_xact_id() top
  LEFT JOIN pg_catalog.pg_locks ON pid = pg_backend_pid() AND locktype = 'transactionid' AND mode = 'ExclusiveLock'
  GROUP BY top`;

/** The id of the transaction or subtransaction that has just written. */
export async function writingTransaction(backend: Backend): Promise<string> {
  return (await backend.run({ sql: NEWEST_ID })).rows[0]?.[0] ?? '';
}

export type Fate = 'in progress' | 'committed' | 'aborted';

export async function fatesOf(backend: Backend, ids: readonly string[]): Promise<Fate[]> {
  const { rows } = await backend.run({
    // The server forgets the fate of very old transactions. Staging their changes again could write them twice.
    sql: `SELECT coalesce(pg_xact_status(id), 'committed') FROM unnest($1::xid8[]) id`,
    parameters: [arrayLiteral(ids)],
  });
  return rows.map(([fate]) => fate as Fate);
}
