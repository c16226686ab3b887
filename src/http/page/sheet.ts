import type { CellChange, CellValue, GridRow, Outline, Summary } from '../protocol.js';
import type { Update } from './stream.js';

/** A cell of the edit, whatever the sort and the filter. */
export interface CellId {
  readonly row: number;
  readonly column: number;
}

/** A value that the user gave, and that the proxy has not staged: not yet, or because the request failed. */
interface Draft {
  readonly change: CellChange;
  failed: boolean;
}

/** The page's copy of the edit, with the user's drafts laid over it. Dispatches `change`. */
export class Sheet extends EventTarget {
  readonly outline: Outline;
  readonly rows = new Map<number, GridRow>();
  summary: Summary;
  ended = false;
  /** The row or cell that the last error was about. */
  fault: { readonly row: number; readonly column: number | undefined } | undefined;
  readonly #drafts = new Map<string, Draft>();

  constructor(first: Update) {
    super();
    this.outline = first.outline;
    this.summary = first.summary;
    this.take(first);
  }

  take({ rows, summary }: Update): void {
    for (const row of rows) this.rows.set(row.number, row);
    for (const number of summary.removed) this.rows.delete(number);
    this.summary = summary;
  }

  changed(): void {
    this.dispatchEvent(new Event('change'));
  }

  /** Resolves once the page has caught up with a revision, or never will. */
  async reach(revision: number): Promise<void> {
    while (this.summary.revision < revision && !this.ended) {
      await new Promise((resolve) => this.addEventListener('change', resolve, { once: true }));
    }
  }

  get statementCount(): number {
    return Object.values(this.summary.counts).reduce((sum, count) => sum + count);
  }

  value(cell: CellId): CellValue {
    const draft = this.#draft(cell);
    return draft ? draft.change[2] : (this.rows.get(cell.row)?.values[cell.column] ?? null);
  }

  /** What the server holds, where the cell shows something else. */
  oldValue(cell: CellId): string | null | undefined {
    const row = this.rows.get(cell.row);
    if (!row || row.staged === 'inserted') return undefined;
    const stored = (row.original ?? row.values)[cell.column];
    return typeof stored === 'boolean' || stored === this.value(cell) ? undefined : stored;
  }

  /** Why the database would not take a value for this cell. */
  whyUnwritable({ row, column }: CellId): string | undefined {
    const exception = this.rows.get(row)?.readOnly?.[column];
    return exception === undefined ? this.outline.columns[column]?.readOnly : (exception ?? undefined);
  }

  /** The same, or why the cell cannot be changed just now. */
  whyReadOnly(cell: CellId): string | undefined {
    if (this.ended) return 'the edit has ended';
    if (this.rows.get(cell.row)?.staged === 'deleted') return 'the row is staged for deletion; revert it first';
    return this.whyUnwritable(cell);
  }

  addDrafts(changes: readonly CellChange[]): void {
    for (const change of changes) this.#drafts.set(keyOf(change[0], change[1]), { change, failed: false });
    this.changed();
  }

  /** Leaves alone any cell that the user has typed over since. */
  resolveDrafts(changes: readonly CellChange[], fate: 'drop' | 'fail'): void {
    for (const change of changes) {
      const key = keyOf(change[0], change[1]);
      const draft = this.#drafts.get(key);
      if (draft?.change !== change) continue;
      if (fate === 'drop') this.#drafts.delete(key);
      else draft.failed = true;
    }
    this.changed();
  }

  get hasDrafts(): boolean {
    return this.#drafts.size > 0;
  }

  failedDrafts(): CellChange[] {
    return [...this.#drafts.values()].filter((draft) => draft.failed).map((draft) => draft.change);
  }

  isUnsent(cell: CellId): boolean {
    return this.#draft(cell)?.failed ?? false;
  }

  #draft({ row, column }: CellId): Draft | undefined {
    return this.hasDrafts ? this.#drafts.get(keyOf(row, column)) : undefined;
  }
}

function keyOf(row: number, column: number): string {
  return `${row}:${column}`;
}
