import type { Backend } from '../../sql/backend.js';
import { checkNotAborted, type Session } from './session.js';

const SAVEPOINT = 'SAVEPOINT pgmeta_grid';

/** Runs work that the client did not ask for, on a connection that is idle, and leaves no trace of a failure. */
export function borrow<T>(session: Session, work: (backend: Backend) => Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    checkNotAborted(session);
    session.relay.exclusively(() => allOrNothing(session, work).then(resolve, reject));
  });
}

async function allOrNothing<T>({ backend }: Session, work: (backend: Backend) => Promise<T>): Promise<T> {
  backend.begin('muted');
  const { inTransaction } = backend;
  let saved = false;
  try {
    if (inTransaction) await backend.runAndSync(SAVEPOINT);
    saved = inTransaction;
    const result = await work(backend);
    await (inTransaction ? backend.runAndSync(`RELEASE ${SAVEPOINT}`) : backend.sync());
    return result;
  } catch (error) {
    await backend.abort();
    if (saved) {
      backend.begin('muted');
      await backend.pipeline([{ sql: `ROLLBACK TO ${SAVEPOINT}` }, { sql: `RELEASE ${SAVEPOINT}` }]);
      await backend.sync();
    }
    throw error;
  } finally {
    backend.memory.close();
  }
}
