import { setTimeout } from 'node:timers/promises';

/** Most borrowed work ends sooner than this, and a cancel request costs the server a connection. */
const PATIENCE_MS = 15;

/**
 * Waits for `work`, and calls `cancel` for as long as it is unwanted: the server ignores a cancel that
 * arrives between two queries. It returns only once the last cancel has arrived, so none can hit later work.
 */
export async function interruptible<T>(
  work: Promise<T>,
  unwanted: () => boolean,
  cancel: () => Promise<void>,
): Promise<T> {
  const ended = work.then(
    () => true,
    () => true,
  );
  while (!(await Promise.race([ended, setTimeout(PATIENCE_MS, false)]))) if (unwanted()) await cancel();
  return work;
}
