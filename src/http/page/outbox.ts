import type { Change, Outcome } from '../protocol.js';
import { post } from './api.js';
import { clearMessage } from './messages.js';
import type { Sheet } from './sheet.js';

/** Sends changes one at a time, so that they are staged in the order in which the user made them. */
export class Outbox {
  readonly #sheet: Sheet;
  #last: Promise<unknown> = Promise.resolve();
  #waiting = 0;

  constructor(sheet: Sheet) {
    this.#sheet = sheet;
  }

  get busy(): boolean {
    return this.#waiting > 0;
  }

  /** Counts as busy while `work` runs. */
  async during<Result>(work: () => Promise<Result>): Promise<Result> {
    this.#waiting += 1;
    this.#sheet.changed();
    try {
      return await work();
    } finally {
      this.#waiting -= 1;
      this.#sheet.changed();
    }
  }

  /** Resolves once the page shows the change. */
  send(change: Change): Promise<Outcome> {
    const sheet = this.#sheet;
    const posted = this.#last.then(() => post<Outcome>('change', change));
    this.#last = posted.catch(() => {});
    clearMessage();
    sheet.fault = undefined;
    return this.during(async () => {
      const outcome = await posted;
      await sheet.reach(outcome.revision);
      return outcome;
    });
  }
}
