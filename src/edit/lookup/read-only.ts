import type { Backend } from '../../sql/backend.js';
import { PgError, SqlState } from '../../wire/error.js';

/** Runs work on the user's connection, all or nothing, between their statements. */
export type Borrow = <Result>(work: (backend: Backend) => Promise<Result>) => Promise<Result>;

const SAVEPOINT = 'SAVEPOINT pgmeta_lookup';
const TIMEOUT_SECONDS = 5;
const SETTINGS = `
  SELECT pg_catalog.set_config('transaction_read_only', 'on', true),
         pg_catalog.set_config('statement_timeout', '${TIMEOUT_SECONDS}s', true),
         pg_catalog.set_config('lock_timeout', '200ms', true),
         pg_catalog.set_config('jit', 'off', true)`;

/** Runs queries that can write nothing, and that leave no setting or lock in the user's transaction. */
export function readOnly<Result>(borrow: Borrow, work: (backend: Backend) => Promise<Result>): Promise<Result> {
  return borrow(async (backend) => {
    const { inTransaction } = backend;
    await backend.pipeline([...(inTransaction ? [{ sql: SAVEPOINT }] : []), { sql: SETTINGS }]);
    const result = await inTime(() => work(backend));
    if (inTransaction) await backend.run({ sql: `ROLLBACK TO ${SAVEPOINT}` });
    return result;
  });
}

/** Why no query may run unasked in the user's transaction, if none may. It runs none itself. */
export async function objectionToQueries(backend: Backend): Promise<PgError | undefined> {
  if (!backend.inTransaction) return undefined;
  // At a stricter level a query could fix the transaction's snapshot, or make its commit fail. SHOW does neither.
  const level = (await backend.run({ sql: 'SHOW transaction_isolation' })).rows[0]?.[0] ?? '';
  if (level.startsWith('read ')) return undefined;
  return new PgError(SqlState.activeSqlTransaction, `the database connection is in a ${level} transaction`, {
    hint: 'The grid looks nothing up until that has ended.',
  });
}

/** A timeout has the code of a cancel, but is not worth another try. */
function inTime<Result>(work: () => Promise<Result>): Promise<Result> {
  const start = performance.now();
  return work().catch((error: unknown) => {
    const cancelled = error instanceof PgError && error.code === SqlState.queryCanceled;
    if (!cancelled || performance.now() - start < TIMEOUT_SECONDS * 1000) throw error;
    throw new PgError(SqlState.programLimitExceeded, `the look-up took more than ${TIMEOUT_SECONDS} seconds`);
  });
}
