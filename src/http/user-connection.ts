import type { EditSlot } from '../edit/slot.js';
import type { Backend } from '../sql/backend.js';
import { PgError, SqlState } from '../wire/error.js';

/** Shares the user's connection among the requests of their pages. Look-ups wait in line, and give way to a command. */
export class UserConnection {
  readonly #slot: EditSlot;
  readonly #lookups = new Set<AbortController>();
  #last: Promise<unknown> = Promise.resolve();

  constructor(slot: EditSlot) {
    this.#slot = slot;
  }

  /** For what the user has asked for, such as Apply. */
  async command<Result>(work: (backend: Backend) => Promise<Result>): Promise<Result> {
    for (const lookup of this.#lookups) lookup.abort();
    await this.#last;
    return this.#slot.whenIdle(work);
  }

  /** Ends with 57014 at the signal, at a command, and at the client's next statement. */
  lookUp<Result>(signal: AbortSignal, work: (backend: Backend) => Promise<Result>): Promise<Result> {
    const lookup = new AbortController();
    const abort = (): void => lookup.abort();
    this.#lookups.add(lookup);
    signal.addEventListener('abort', abort);
    const done = this.#last
      .then(() => {
        if (signal.aborted || lookup.signal.aborted) throw new PgError(SqlState.queryCanceled, 'the look-up gave way');
        return this.#slot.whenIdle(work, { signal: lookup.signal, yields: true });
      })
      .finally(() => {
        this.#lookups.delete(lookup);
        signal.removeEventListener('abort', abort);
      });
    this.#last = done.catch(() => {});
    return done;
  }
}
