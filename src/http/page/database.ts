import type { Change, Outcome, Refusal } from '../protocol.js';
import { refusalOf } from './api.js';
import { button, counted } from './dom.js';
import { clearMessage, say, sayRefusal } from './messages.js';
import type { Outbox } from './outbox.js';
import type { Reviewer } from './review.js';
import type { Sheet } from './sheet.js';

const BUSY = '55006';
const CONNECTION_LOST = /^(08|57P)/;

interface Surroundings {
  readonly reviewer: Reviewer;
  showCell(row: number, column?: number): void;
  readSchema(): Promise<void>;
}

/** What the page can ask of the user's database connection. */
export class Database {
  readonly #sheet: Sheet;
  readonly #outbox: Outbox;
  readonly #page: Surroundings;

  constructor(sheet: Sheet, outbox: Outbox, page: Surroundings) {
    this.#sheet = sheet;
    this.#outbox = outbox;
    this.#page = page;
  }

  /** Only while the SQL pane shows all that the grid does. */
  get canApply(): boolean {
    const sheet = this.#sheet;
    const held = !sheet.ended && sheet.summary.applyWith === undefined;
    return held && sheet.statementCount > 0 && !sheet.hasDrafts && !this.#outbox.busy;
  }

  /** Names the revision that the pane shows, so the proxy runs that SQL or none. Returns whether it ran. */
  async apply(): Promise<boolean> {
    if (!this.canApply) return false;
    const { summary, statementCount } = this.#sheet;
    const change = { kind: 'apply', revision: summary.revision } as const;
    const outcome = await this.#outbox.during(async () => (await this.#reviewed()) && this.#run(change, 'Apply'));
    if (!outcome) return false;
    // Inside a transaction the pane has a notice of its own, which goes when the transaction does.
    if (this.#sheet.summary.uncommitted) clearMessage();
    else say('success', `Applied ${counted(statementCount, 'statement')}.`);
    return true;
  }

  async refresh(): Promise<void> {
    if (!(await this.#run({ kind: 'refresh' }, 'Refresh'))) return;
    void this.#page.readSchema();
    const kept = this.#sheet.statementCount > 0 ? 'Your changes are still staged, over the values stored now.' : '';
    say('info', 'The rows were read again.', kept);
  }

  async undo(): Promise<void> {
    const outcome = await this.#run({ kind: 'undo' }, 'Undo');
    if (!outcome) return;
    const { warnings = [] } = outcome;
    say(warnings.length > 0 ? 'warning' : 'info', 'The inverse is staged. Review it, then apply.', ...warnings);
  }

  async #reviewed(): Promise<boolean> {
    try {
      if (!(await this.#page.reviewer.hasNews())) return true;
      say('info', 'Nothing was applied yet.', 'The server had more to say of these changes. Read it, then apply.');
      return false;
    } catch (error) {
      const refusal = refusalOf(error);
      // Apply meets any other obstacle too, and can point at its row.
      if (refusal.code !== undefined && refusal.code !== BUSY) return true;
      sayRefusal('Apply has to wait.', refusal);
      return false;
    }
  }

  async #run(change: Change, name: string): Promise<Outcome | undefined> {
    const sent = this.#outbox.send(change);
    say('info', 'Waiting for the database…');
    try {
      return await sent;
    } catch (error) {
      this.#report(name, refusalOf(error));
      return undefined;
    }
  }

  #report(name: string, refusal: Refusal): void {
    const { code, row, column } = refusal;
    // Where a connection broke, the commit may have come first.
    if (code === undefined || CONNECTION_LOST.test(code)) sayRefusal(`${name} was not confirmed.`, refusal);
    else if (code === BUSY) sayRefusal(`${name} has to wait.`, refusal);
    else
      sayRefusal(
        `${name} failed.`,
        refusal,
        button(() => void this.refresh(), '', 'Refresh'),
      );
    if (row === undefined) return;
    this.#sheet.fault = { row, column };
    this.#sheet.changed();
    this.#page.showCell(row, column);
  }
}
