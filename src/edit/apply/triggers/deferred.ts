import type { Backend } from '../../../sql/backend.js';
import { stringLiteral } from '../../../sql/quote.js';
import { withSettings } from '../../records/settings.js';

const CAN_DO = `
  SELECT current_setting('client_min_messages'),
         EXISTS (SELECT FROM pg_catalog.pg_language WHERE lanname = 'plpgsql' AND has_language_privilege(oid, 'USAGE'))`;

/**
 * Runs deferred triggers ahead of an implicit transaction's commit, so that their work can be seen.
 * The client's batch may go on, and satisfy one that fails now, so that is left for the commit.
 */
export async function runDeferred(backend: Backend, constraints: string): Promise<void> {
  const immediate = `SET CONSTRAINTS ${constraints} IMMEDIATE`;
  const [current, canDo] = (await backend.run({ sql: CAN_DO })).rows[0] ?? [];
  if (canDo !== 't') {
    // A bare SET CONSTRAINTS works, but warns that no transaction block is open.
    const quiet = { name: 'client_min_messages', current: current ?? 'notice', wanted: 'error' } as const;
    await withSettings(backend, [quiet], () => backend.run({ sql: immediate }));
    return;
  }
  // A name also stands for its namesakes on other tables, which may not be deferrable.
  const body = `
    BEGIN
      ${immediate};
      BEGIN SET CONSTRAINTS ${constraints} DEFERRED; EXCEPTION WHEN wrong_object_type THEN NULL; END;
    EXCEPTION WHEN transaction_rollback OR lock_not_available THEN RAISE; WHEN OTHERS THEN NULL;
    END`;
  await backend.run({ sql: `DO ${stringLiteral(body)}` });
}
