import type { Backend } from '../sql/backend.js';
import { limitExceeded } from '../sql/limits.js';
import { SqlState } from '../wire/error.js';
import { Draft } from './draft/draft.js';
import { notNow } from './draft/error.js';
import { Snapshot } from './draft/snapshot.js';
import { Edit, type EndReason } from './edit.js';
import type { Plan } from './plan/plan.js';
import { notEditable } from './plan/refusals.js';
import { summarise } from './plan/summary.js';
import { readResult } from './records/read.js';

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
    const { limits } = backend;
    const plan = await analyse();
    expectWritable(plan);
    const rows = await readResult(backend, plan, {
      sql: plan.query,
      parameters: plan.parameters,
      maxRows: limits.maxEditRows + 1,
    });
    if (rows.length > limits.maxEditRows) throw limitExceeded(limits, 'maxEditRows', 'the edit', 'Add WHERE or LIMIT.');
    // The page may have staged something while the query ran.
    this.expectNothingStaged();

    this.close('replaced');
    const draft = new Draft(plan, new Snapshot(plan.sources, rows), limits);
    const edit = new Edit(draft, (event) => this.host.count(event));
    this.current = edit;
    this.host.count('opened');
    this.url = await this.host.publish(this);
    backend.notice([...summarise(plan), ...(this.url ? [`Grid: ${this.url}`] : [])].join('\n'));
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

/** A missing privilege does not count: the rows can still be seen, and each attempt to change one says what is missing. */
function expectWritable({ columns, refusals }: Plan): void {
  const all = [...columns.map((column) => column.refusals.update), refusals.insert, refusals.delete];
  if (all.some((refusal) => !refusal || refusal.code === SqlState.insufficientPrivilege)) return;
  const reason = columns.find(({ origin }) => origin)?.refusals.update?.reason ?? all[0]?.reason;
  throw notEditable(`no column can be written: ${reason}`);
}
