import type { Backend } from '../sql/backend.js';
import { notNow } from './draft/error.js';
import { Edit, type EndReason } from './edit.js';
import { openDraft } from './open.js';
import type { Plan } from './plan/plan.js';
import { summarise } from './plan/summary.js';

/** What an edit needs from the connection that holds it. */
export interface EditHost {
  /** Whether the user has a transaction block open. Makes no trip. */
  readonly inTransaction: boolean;
  /**
   * Runs `work` on the user's connection between their statements, unseen by their client, all or
   * nothing: under a savepoint if they have a transaction open. Throws 55006 if the connection is
   * busy, 25P02 if its transaction is aborted and 08006 if it has ended.
   */
  whenIdle<T>(work: (backend: Backend) => Promise<T>): Promise<T>;
  /** Counts an event for the metrics. */
  count(event: 'opened' | 'applied' | 'conflict'): void;
  /** Offers the slot's open edit as a page, until that edit ends. Undefined when HTTP is off. */
  publish(slot: EditSlot): Promise<string | undefined>;
}

/** A connection's one edit, if it has one. */
export class EditSlot {
  readonly host: EditHost;
  current: Edit | undefined;
  private url: string | undefined;

  constructor(host: EditHost) {
    this.host = host;
  }

  /** Opens an edit in place of the current one, which stays if this fails. */
  async open(backend: Backend, analyse: () => Promise<Plan>): Promise<Edit> {
    await this.current?.settle(backend);
    this.expectNothingStaged();
    const draft = await openDraft(backend, await analyse());
    const edit = new Edit(draft, (event) => this.host.count(event));
    try {
      // The page may have staged something while the query ran.
      this.expectNothingStaged();
    } catch (error) {
      edit.end('discarded');
      throw error;
    }

    this.close('replaced');
    this.current = edit;
    this.host.count('opened');
    this.url = await this.host.publish(this);
    backend.notice([...summarise(draft.plan), ...(this.url ? [`Grid: ${this.url}`] : [])].join('\n'));
    return edit;
  }

  /** The open edit. Throws 55000 if there is none. */
  expectOpen(): Edit {
    if (!this.current) throw notNow('no edit is open', 'Open one with EDIT and a SELECT.');
    return this.current;
  }

  /** The edit's part of META STATUS. */
  status(): (readonly [name: string, value: string])[] {
    const edit = this.current;
    if (!edit) return [['edit', 'none']];
    return [
      ['edit', edit.tables.join(', ')],
      ['edit id', edit.id],
      ['edit rows', String(edit.numbers().length)],
      ['edit staged rows', String(edit.stagedRows)],
      ...(this.url ? [['grid', this.url] as const] : []),
    ];
  }

  /** Ends the open edit, if there is one. */
  close(reason: EndReason): void {
    const edit = this.current;
    this.current = undefined;
    this.url = undefined;
    edit?.end(reason);
  }

  private expectNothingStaged(): void {
    if (this.current?.stagedRows) {
      throw notNow('the open edit has staged changes', 'DIFF shows them. APPLY or DISCARD them first.');
    }
  }
}
