import type { Change, Outcome, Refusal } from '../protocol.js';
import { refusalOf } from './api.js';
import { button, counted } from './dom.js';
import { clearMessage, say, sayRefusal } from './messages.js';
import type { Outbox } from './outbox.js';
import type { Sheet } from './sheet.js';

const BUSY = '55006';
const CONNECTION_LOST = /^(08|57P)/;

/** What the page can ask of the user's database connection. */
export class Database {
  readonly #sheet: Sheet;
  readonly #outbox: Outbox;
  readonly #showCell: (row: number, column?: number) => void;

  constructor(sheet: Sheet, outbox: Outbox, showCell: (row: number, column?: number) => void) {
    this.#sheet = sheet;
    this.#outbox = outbox;
    this.#showCell = showCell;
  }

  /** Only while the SQL pane shows all that the grid does. */
  get canApply(): boolean {
    const sheet = this.#sheet;
    return sheet.statementCount > 0 && !sheet.hasDrafts && !sheet.ended && !this.#outbox.busy;
  }

  /** Names the revision that the pane shows, so the proxy runs that SQL or none. Returns whether it ran. */
  async apply(): Promise<boolean> {
    if (!this.canApply) return false;
    const { summary, statementCount } = this.#sheet;
    const outcome = await this.#run({ kind: 'apply', revision: summary.revision }, 'Apply');
    if (!outcome) return false;
    // Inside a transaction the pane has a notice of its own, which goes when the transaction does.
    if (this.#sheet.summary.uncommitted) clearMessage();
    else say('success', `Applied ${counted(statementCount, 'statement')}.`);
    return true;
  }

  async refresh(): Promise<void> {
    if (!(await this.#run({ kind: 'refresh' }, 'Refresh'))) return;
    const kept = this.#sheet.statementCount > 0 ? 'Your changes are still staged, over the values stored now.' : '';
    say('info', 'The rows were read again.', kept);
  }

  async undo(): Promise<void> {
    const outcome = await this.#run({ kind: 'undo' }, 'Undo');
    if (!outcome) return;
    const { warnings = [] } = outcome;
    say(warnings.length > 0 ? 'warning' : 'info', 'The inverse is staged. Review it, then apply.', ...warnings);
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
    this.#showCell(row, column);
  }
}
