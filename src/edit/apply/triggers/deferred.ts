import type { Effects } from '../../../catalog/effects.js';
import type { Settings } from '../../../catalog/settings.js';
import { under } from '../../records/settings.js';
import { ON_ERROR, type Reply, type Trip } from '../../records/trip.js';

/**
 * Runs deferred triggers ahead of an implicit transaction's commit, so that their work can be seen. Gives whether any
 * may still be waiting: in a transaction block all are left for its commit, and so is one that fails now, since the
 * client's batch may go on and satisfy it.
 */
export function runDeferred(trip: Trip, { triggers, plpgsql }: Effects, present: Settings): Reply<boolean> {
  if (trip.backend.inTransaction) return () => triggers.some(({ constraint }) => constraint);
  const names = new Set(
    triggers.flatMap(({ constraint, initiallyDeferred }) => (initiallyDeferred && constraint) || []),
  );
  if (names.size === 0) return () => false;
  const constraints = `SET CONSTRAINTS ${[...names].join(', ')}`;
  if (!plpgsql) {
    // A bare SET CONSTRAINTS works, but warns that no transaction block is open.
    const quiet = { name: 'client_min_messages', current: present.client_min_messages, wanted: 'error' } as const;
    under(trip, [quiet], () => trip.add({ sql: `${constraints} IMMEDIATE` }));
    return () => false;
  }
  // A name also stands for its namesakes on other tables, which may not be deferrable.
  const body = `
    BEGIN
      ${constraints} IMMEDIATE;
      BEGIN ${constraints} DEFERRED; EXCEPTION WHEN wrong_object_type THEN NULL; END;
    ${ON_ERROR} waiting := true;
    END;
    OPEN result FOR SELECT waiting;`;
  const rows = trip.block('waiting pg_catalog.bool := false;', body);
  return () => rows()[0]?.[0] === 't';
}
