import { SETTINGS, settingsFrom, VALUE_SETTINGS } from '../../catalog/settings.js';
import type { Backend, Query, TextRow } from '../../sql/backend.js';
import { sql } from '../../sql/text.js';
import { PgError, SqlState } from '../../wire/error.js';
import { exactOverrides, withSettings } from '../records/settings.js';
import { NOTHING_IS_WRITTEN } from './expression.js';

const NAME = 'pgmeta_staging';
const READ_ONLY = `SELECT pg_catalog.set_config('transaction_read_only', 'on', true)`;

/**
 * Runs `checks` and then `query` so that they can write nothing, and returns the query's rows. The
 * transaction is left as writable as it was, and with the output settings that it had.
 */
export async function runReadOnly(backend: Backend, checks: readonly Query[], query: Query): Promise<TextRow[]> {
  try {
    // Within a batch no reply tells a COMMIT from COMMIT AND CHAIN, so a block that was open may have ended.
    if (backend.joinsBatch) return await inBatch(backend, checks, query);
    if (backend.inTransaction) {
      const closing = [`ROLLBACK TO ${NAME}`, `RELEASE ${NAME}`];
      return await enclosed(backend, [`SAVEPOINT ${NAME}`, READ_ONLY], [...checks, query], closing);
    }
    // BEGIN only spares the ROLLBACK its warning. It comes last, so that an error leaves no block open.
    return await enclosed(backend, [READ_ONLY], [...checks, query], ['BEGIN', 'ROLLBACK']);
  } catch (error) {
    if (!(error instanceof PgError) || error.code !== SqlState.readOnlySqlTransaction) throw error;
    throw error.with({ hint: NOTHING_IS_WRITTEN });
  }
}

async function enclosed(
  backend: Backend,
  opening: readonly string[],
  queries: readonly Query[],
  closing: readonly string[],
): Promise<TextRow[]> {
  const plain = (text: string): Query => ({ sql: text });
  const results = await backend.pipeline([...opening.map(plain), ...queries, ...closing.map(plain)]);
  return results.at(-closing.length - 1)?.rows ?? [];
}

/** The error is only there to roll the block back. */
const RUN_CURSOR = `DO $$BEGIN
  SET LOCAL transaction_read_only = on;
  EXECUTE 'MOVE ALL IN ${NAME}';
  RAISE SQLSTATE 'PGM01';
EXCEPTION WHEN SQLSTATE 'PGM01' THEN NULL;
END$$`;

/**
 * A batch's transaction holds the client's earlier work, so it must not be ended, and it may not take a
 * savepoint. But a block with EXCEPTION is a subtransaction too, and a cursor carries the rows out of it.
 */
async function inBatch(backend: Backend, checks: readonly Query[], query: Query): Promise<TextRow[]> {
  const declare = sql`DECLARE ${NAME} SCROLL CURSOR WITH HOLD FOR WITH kept AS MATERIALIZED (${query.sql}) TABLE kept`;
  const [settings] = await backend.pipeline([SETTINGS, ...checks, { ...query, sql: declare }, { sql: RUN_CURSOR }]);
  const present = settingsFrom(settings);
  return withSettings(backend, exactOverrides(present, present, [{ settings: VALUE_SETTINGS }]), () =>
    enclosed(backend, [`MOVE ABSOLUTE 0 IN ${NAME}`], [{ sql: `FETCH ALL IN ${NAME}` }], [`CLOSE ${NAME}`]),
  );
}
