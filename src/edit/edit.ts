import { randomBytes } from 'node:crypto';
import type { Backend } from '../sql/backend.js';
import { mapPaced } from '../sql/work.js';
import { PgError, SqlState } from '../wire/error.js';
import { apply, stageUndo } from './apply/apply.js';
import { History } from './apply/history.js';
import { refresh } from './apply/refresh.js';
import { diff, lazyDiff } from './diff/diff.js';
import { loadDocument } from './document/load.js';
import { documentLines } from './document/print.js';
import { type Cells, type Changes, DELETION } from './draft/changes.js';
import type { Draft } from './draft/draft.js';
import { notNow } from './draft/error.js';
import type { Value } from './draft/values.js';
import type { CellChange, EditColumn, EditEvent, EditRow, EndReason, Statement } from './view.js';

export type * from './view.js';

const STATES = { update: 'updated', insert: 'inserted', delete: 'deleted' } as const;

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
  /** Grows with every change to the rows or to what is staged. */
  revision = 0;
  private readonly name = randomBytes(6).toString('hex');
  private readonly draft: Draft;
  private readonly history: History;
  private readonly count: (event: 'applied' | 'conflict') => void;
  private readonly listeners = new Set<(event: EditEvent) => void>();
  private state: 'idle' | 'busy' | 'ended' = 'idle';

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
    this.history = new History(draft);
    this.count = count;
  }

  /** Names this edit and the state of its rows, so that a document can be matched to what it was made from. */
  get id(): string {
    return `${this.name}.${this.draft.snapshot.generation}`;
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
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  /** The numbers of the rows, in order, with those staged for deletion. */
  numbers(): number[] {
    return this.draft.numbers(1, this.draft.lastNumber);
  }

  /** A range may span the gaps that deleted rows have left, but must hold a row and lie within the edit. */
  range(first: number, last: number): number[] {
    const { draft } = this;
    if (last > draft.lastNumber) draft.expectRow(last);
    const numbers = draft.numbers(first, last);
    if (first < 1 || numbers.length === 0) draft.expectRow(first);
    return numbers;
  }

  rows(): EditRow[] {
    return this.numbers().map((number) => this.row(number));
  }

  row(number: number): EditRow {
    const { draft } = this;
    draft.expectRow(number);
    const change = draft.changes.get(number);
    const values = draft.values(number);
    const original = draft.snapshot.get(number)?.shown.slice(0, values.length);
    return { number, state: change ? STATES[change.action] : 'unchanged', original, values };
  }

  /** Why one cell cannot be written: its column's reason, or that an outer join found no row there. */
  readOnlyReason(row: number, column: number): string | undefined {
    return this.draft.refusal(this.draft.snapshot.get(row), column)?.reason;
  }

  /** Each one's text is made only when it is read, since a page shows few of many. */
  statements(): Statement[] {
    return lazyDiff(this.draft);
  }

  /** Staging the original value unstages the cell. */
  set(changes: readonly CellChange[]): void {
    const rows = new Map<number, Map<number, Value>>();
    for (const { row, column, value } of changes) rows.set(row, (rows.get(row) ?? new Map()).set(column, value));
    this.stage(new Map([...rows].map(([number, cells]) => [number, this.draft.withCells(number, cells)])));
  }

  /** Stages the same values in many rows, while other connections are served. */
  fill(backend: Backend, rows: readonly number[], cells: Cells): Promise<void> {
    return this.exclusively(backend, async () => {
      const { draft } = this;
      draft.stage(
        new Map(await mapPaced(backend, rows, (number) => [number, draft.withCells(number, cells)] as const)),
      );
      this.changed();
    });
  }

  /** Each new row maps column indexes to values; the rest are DEFAULT. Returns the new numbers. */
  insert(rows: readonly Cells[]): number[] {
    const { draft } = this;
    draft.checkInsert();
    const first = draft.lastNumber + 1;
    const changes = new Map(rows.map((cells, index) => [first + index, draft.newRow(first + index, cells)]));
    this.stage(changes);
    return [...changes.keys()];
  }

  delete(rows: readonly number[]): void {
    const changes = rows.map((number) => {
      this.draft.expectRow(number);
      const row = this.draft.snapshot.get(number);
      if (row) this.draft.checkDelete(number, row);
      return [number, row && DELETION] as const;
    });
    this.stage(new Map(changes));
  }

  revert(rows: readonly number[]): void {
    for (const number of rows) this.draft.expectRow(number);
    this.stage(new Map(rows.map((number) => [number, undefined])));
  }

  /** Finds out whether earlier APPLYs were rolled back, and stages their changes again if so. */
  settle(backend: Backend): Promise<void> {
    return this.exclusively(backend, async () => {});
  }

  /** The rows that are not deleted, as the lines of a JSON document. */
  document(backend: Backend, expanded: boolean): Promise<string[]> {
    return this.exclusively(backend, () =>
      mapPaced(backend, documentLines(this.draft, this.surviving(), expanded), String),
    );
  }

  /** The rows that are not deleted, each as `present` makes it. */
  table<Line>(backend: Backend, present: (number: number, values: readonly Value[]) => Line): Promise<Line[]> {
    return this.exclusively(backend, () =>
      mapPaced(backend, this.surviving(), (number) => present(number, this.draft.values(number))),
    );
  }

  /** The same as `statements`, but other connections are served meanwhile. */
  diff(backend: Backend): Promise<Statement[]> {
    return this.exclusively(backend, () => diff(backend, this.draft));
  }

  load(backend: Backend, document: string): Promise<void> {
    return this.exclusively(backend, async () => {
      await loadDocument(backend, this.draft, document);
      this.changed();
    });
  }

  /** Given a `revision`, refuses with 55000 unless the edit is still at it. Returns what it ran. */
  apply(backend: Backend, revision?: number): Promise<Statement[]> {
    return this.exclusively(backend, async () => {
      if (revision !== undefined && revision !== this.revision) {
        throw notNow('the edit has changed since its statements were shown', 'Review them, and apply again.');
      }
      const statements = await apply(backend, this.draft, this.history).catch((error: unknown) => {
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
    return this.exclusively(backend, async () => {
      await refresh(backend, this.draft);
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
    this.state = 'ended';
    for (const listener of [...this.listeners]) listener({ kind: 'end', reason });
    this.listeners.clear();
  }

  private surviving(): number[] {
    return this.numbers().filter((number) => this.draft.changes.get(number)?.action !== 'delete');
  }

  private stage(changes: Changes): void {
    this.expectIdle();
    this.draft.stage(changes);
    this.changed();
  }

  /** Settles, then keeps the page from staging anything while `work` waits. */
  private async exclusively<Result>(backend: Backend, work: () => Promise<Result>): Promise<Result> {
    this.expectIdle();
    this.state = 'busy';
    try {
      if (await this.history.settle(backend)) this.changed();
      return await work();
    } finally {
      if (this.state === 'busy') this.state = 'idle';
    }
  }

  private expectIdle(): void {
    if (this.state === 'ended') throw notNow('the edit has ended', 'Open a new one with EDIT.');
    if (this.state === 'idle') return;
    throw new PgError(SqlState.objectInUse, 'the edit is busy with another command', { hint: 'Try again shortly.' });
  }

  private changed(): void {
    this.revision++;
    for (const listener of [...this.listeners]) listener({ kind: 'change' });
  }
}
