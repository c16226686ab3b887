import type { Change, Outcome } from '../protocol.js';
import { postChange } from './api.js';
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

  /** Resolves once the page shows the change. */
  async send(change: Change): Promise<Outcome> {
    const sheet = this.#sheet;
    const posted = this.#last.then(() => postChange(change));
    this.#last = posted.catch(() => {});
    this.#waiting += 1;
    clearMessage();
    sheet.fault = undefined;
    sheet.changed();
    try {
      const outcome = await posted;
      await sheet.reach(outcome.revision);
      return outcome;
    } finally {
      this.#waiting -= 1;
      sheet.changed();
    }
  }
}
