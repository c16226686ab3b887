import { randomBytes } from 'node:crypto';
import type { Backend } from '../sql/backend.js';
import { mapPaced, type Pacer, paced } from '../sql/work.js';
import { PgError, SqlState } from '../wire/error.js';
import type { ResultRow } from '../wire/values.js';
import { Activity } from './activity.js';
import { apply, stageUndo } from './apply/apply.js';
import { History } from './apply/history.js';
import { refresh } from './apply/refresh.js';
import { review } from './diff/diff.js';
import { type Preview, previewAll, previewing } from './diff/preview.js';
import { type LoadOptions, loadDocument } from './document/load.js';
import { type PrintOptions, printDocument, printTable } from './document/print.js';
import { type Batch, stageBatch } from './draft/batch.js';
import type { Draft } from './draft/draft.js';
import { notNow } from './draft/error.js';
import { Lookup } from './lookup/lookup.js';
import { stageCells } from './staging/cells.js';
import { stageCopies } from './staging/duplicate.js';
import { NO_SCOPE } from './staging/expression.js';
import { stageInsert } from './staging/insert.js';
import { filter } from './staging/over-rows.js';
import { inferTypes } from './staging/parameters.js';
import { type Among, rowsAmong } from './staging/selection.js';
import { stageUpdate } from './staging/update.js';
import type * as View from './view.js';
import type { CellChange, Cells, EditColumn, EditEvent, EndReason, Statement } from './view.js';
import { EditRow } from './view.js';

export type * from './view.js';

/**
 * A result and the changes staged on it. Each method does all that it is asked or nothing, and
 * throws a `PgError`: a `RowError` if it is about one row, 55006 while another method is still at
 * work on the server, 55000 once the edit has ended.
 */
export class Edit {
  /** The user's query. */
  readonly query: string;
  /** The names of the tables that can be written. */
  readonly tables: readonly string[];
  readonly columns: readonly EditColumn[];
  /** Why rows cannot be inserted, if they cannot. */
  readonly cannotInsert: string | undefined;
  readonly cannotDelete: string | undefined;
  readonly lookup: Lookup;
  /** Whether all that is staged came back because an APPLY was rolled back, and the user has changed nothing since. */
  onlyRolledBack = false;
  private readonly name = randomBytes(6).toString('hex');
  private readonly draft: Draft;
  private readonly history: History;
  private readonly count: (event: 'applied' | 'conflict') => void;
  private readonly activity = new Activity();

  constructor(draft: Draft, count: (event: 'applied' | 'conflict') => void) {
    const { text, sources, columns, refusals } = draft.plan;
    this.query = text;
    this.tables = [...new Set(sources.map(({ table }) => table.sql))];
    this.columns = columns.map(({ name, declaredType, refusals }) => ({
      name,
      type: declaredType,
      readOnly: refusals.update?.reason,
    }));
    this.cannotInsert = refusals.insert?.reason;
    this.cannotDelete = refusals.delete?.reason;
    this.draft = draft;
    this.lookup = new Lookup(draft);
    this.history = new History(draft);
    this.count = count;
  }

  /** Names this edit and the state of its rows, so that a document can be matched to what it was made from. */
  get id(): string {
    return `${this.name}.${this.draft.snapshot.generation}`;
  }

  /** Grows with every change to the rows or to what is staged. */
  get revision(): number {
    return this.activity.revision;
  }

  /** How many rows have something staged. */
  get stagedRows(): number {
    return this.draft.changes.size;
  }

  get canUndo(): boolean {
    return this.history.last !== undefined;
  }

  /** Whether the last APPLY joined a transaction that was still open when `settle` last looked. */
  get uncommitted(): boolean {
    return this.history.uncommitted;
  }

  /** Returns the function that ends the subscription. */
  subscribe(listener: (event: EditEvent) => void): () => void {
    return this.activity.subscribe(listener);
  }

  /** The numbers of the rows, in order, with those staged for deletion. */
  numbers(): number[] {
    return this.draft.numbers();
  }

  row(number: number): EditRow {
    return new EditRow(this.draft, number);
  }

  /** Why one cell cannot be written: its column's reason, or that an outer join found no row there. */
  readOnlyReason(row: number, column: number): string | undefined {
    return this.draft.refusal(this.draft.snapshot.get(row), column)?.reason;
  }

  /** Each one's text is made only when it is read, since a page shows few of many. */
  statements(): Statement[] {
    return previewAll(this.draft);
  }

  /** The same, while other connections are served. It leaves the edit free, so compare `revision` afterwards. */
  preview(pacer: Pacer, wanted?: number): Promise<Preview> {
    return paced(pacer, previewing(this.draft, wanted));
  }

  /** Staging its original value unstages a cell. New rows have DEFAULT where they have no cell. Returns their numbers. */
  stageCells(pacer: Pacer, cells: Iterable<CellChange>, newRows: Iterable<Cells> = []): Promise<number[]> {
    return this.alone(() => this.changing(stageCells(pacer, this.draft, cells, newRows)));
  }

  /** Gives each row the same cells. */
  fill(pacer: Pacer, rows: readonly number[], cells: Cells): Promise<void> {
    return this.forEach(pacer, rows, (batch, number) => batch.update(number, cells));
  }

  async stageDeletes(pacer: Pacer, rows: readonly number[]): Promise<number> {
    await this.forEach(pacer, rows, (batch, number) => batch.delete(number));
    return rows.length;
  }

  /** Returns how many of the rows had something staged. */
  async unstage(pacer: Pacer, rows: readonly number[]): Promise<number> {
    const before = this.stagedRows;
    await this.forEach(pacer, rows, (batch, number) => batch.revert(number));
    return before - this.stagedRows;
  }

  /** The numbers of the selected rows, in order. */
  select(backend: Backend, { rows, where }: View.Selection, among: Among, scope = NO_SCOPE): Promise<number[]> {
    return this.exclusively(backend, async () =>
      filter(backend, this.draft, await paced(backend, rowsAmong(this.draft, rows, among)), where, scope),
    );
  }

  /** Returns the number of rows that were selected. */
  update(backend: Backend, selection: View.Selection, set: View.Assignments, scope = NO_SCOPE): Promise<number> {
    return this.exclusively(backend, () => this.changing(stageUpdate(backend, this.draft, selection, set, scope)));
  }

  insertRows(backend: Backend, insertion: View.Insertion, scope = NO_SCOPE): Promise<number> {
    return this.exclusively(backend, () => this.changing(stageInsert(backend, this.draft, insertion, scope)));
  }

  /** Returns the numbers of the copies. */
  duplicate(
    backend: Backend,
    selection: View.Selection,
    set: View.Assignments = new Map(),
    scope = NO_SCOPE,
  ): Promise<number[]> {
    return this.exclusively(backend, () => this.changing(stageCopies(backend, this.draft, selection, set, scope)));
  }

  /** The types of the parameters within expressions, by number. Changes nothing. */
  inferTypes(backend: Backend, computation: View.Computation, scope: View.Scope): Promise<Map<number, number>> {
    return inferTypes(backend, this.draft, computation, scope);
  }

  /** Finds out whether earlier APPLYs were rolled back, and stages their changes again if so. */
  settle(backend: Backend): Promise<void> {
    return this.exclusively(backend, async () => {});
  }

  /** The lines of a document. In CSV each is a record, which may hold line breaks. */
  document(backend: Backend, options: PrintOptions): Promise<string[]> {
    return this.exclusively(backend, () => printDocument(backend, backend.memory, this.draft, options));
  }

  /** The same with no connection. The lines are charged only until they are returned. */
  download(pacer: Pacer, options: PrintOptions): Promise<string[]> {
    const memory = this.draft.account.budget.open();
    return this.alone(() => printDocument(pacer, memory, this.draft, options).finally(() => memory.close()));
  }

  table(backend: Backend, excerpt: View.Excerpt): Promise<ResultRow[]> {
    return this.exclusively(backend, () => printTable(backend, this.draft, excerpt));
  }

  /** The statements that APPLY would run. Notices say what else they will do. */
  diff(backend: Backend): Promise<Statement[]> {
    return this.exclusively(backend, async () => {
      const { statements, consequences } = await review(backend, this.draft);
      for (const sentence of consequences) backend.notice(sentence);
      return statements;
    });
  }

  /** Says what it has overlooked through `backend.notice`, and returns the same sentences. */
  load(backend: Backend, document: string, options: LoadOptions): Promise<string[]> {
    return this.exclusively(backend, async () => {
      const remarks = await this.changing(loadDocument(backend, this.draft, document, options));
      for (const remark of remarks) backend.notice(remark);
      return remarks;
    });
  }

  /** Given a `revision`, refuses with 55000 unless the edit is still at it. Returns what it ran. */
  apply(backend: Backend, revision?: number): Promise<Statement[]> {
    return this.alone(async () => {
      if (revision !== undefined) await this.settling(this.history.settle(backend));
      if (revision !== undefined && revision !== this.revision) {
        throw notNow('the edit has changed since its statements were shown', 'Review them, and apply again.');
      }
      const statements = await this.settling(apply(backend, this.draft, this.history)).catch((error: unknown) => {
        if (error instanceof PgError && error.code === SqlState.serializationFailure) this.count('conflict');
        throw error;
      });
      if (statements.length === 0) return [];
      this.count('applied');
      this.changed();
      return statements;
    });
  }

  refresh(backend: Backend): Promise<void> {
    return this.alone(async () => {
      await this.settling(refresh(backend, this.draft, this.history));
      this.changed();
    });
  }

  /** Says what it cannot bring back through `backend.notice`, and returns the same sentences. */
  undo(backend: Backend): Promise<string[]> {
    return this.exclusively(backend, async () => {
      const caveats = await stageUndo(backend, this.draft, this.history);
      this.changed();
      for (const caveat of caveats) backend.notice(caveat);
      return caveats;
    });
  }

  end(reason: EndReason): void {
    this.activity.end(reason);
    this.recount();
  }

  private async forEach(
    pacer: Pacer,
    rows: readonly number[],
    act: (batch: Batch, number: number) => void,
  ): Promise<void> {
    const fill = (batch: Batch): Promise<unknown> => mapPaced(pacer, rows, (number) => act(batch, number));
    await this.alone(() => this.changing(stageBatch(pacer, this.draft, fill)));
  }

  private async changing<Result>(work: Promise<Result>): Promise<Result> {
    const result = await work;
    this.changed();
    return result;
  }

  /** Settles, and then does `work` alone. */
  private exclusively<Result>(backend: Backend, work: () => Promise<Result>): Promise<Result> {
    return this.alone(async () => {
      await this.settling(this.history.settle(backend));
      return work();
    });
  }

  /** Takes note of what settling the history changes in the course of `work`, which has not yet changed anything. */
  private async settling<Result>(work: Promise<Result>): Promise<Result> {
    const untouched = this.stagedRows === 0 || this.onlyRolledBack;
    const { revision } = this.history;
    try {
      return await work;
    } finally {
      if (this.history.revision !== revision) {
        this.changed();
        this.onlyRolledBack = untouched && this.stagedRows > 0;
      }
    }
  }

  /** Keeps all others from changing anything while `work` waits. */
  private async alone<Result>(work: () => Promise<Result>): Promise<Result> {
    this.activity.enter();
    try {
      return await work();
    } finally {
      this.activity.leave();
      this.recount();
    }
  }

  private recount(): void {
    const { account, snapshot, totals } = this.draft;
    account.record(this.activity.ended ? 0 : snapshot.bytes + this.history.bytes + totals.memory);
  }

  private changed(): void {
    this.onlyRolledBack = false;
    this.activity.changed();
  }
}
