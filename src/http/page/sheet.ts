import type {
  CellChange,
  CellValue,
  GridReference,
  GridRow,
  GridStatement,
  Outline,
  Review,
  RowPatch,
  Schema,
  Summary,
} from '../protocol.js';
import type { Update } from './stream.js';

/** A cell of the edit, whatever the sort and the filter. */
export interface CellId {
  readonly row: number;
  readonly column: number;
}

export interface Reference extends GridReference {
  /** Its place in the schema's list. */
  readonly index: number;
}

/** The page's copy of the edit, with the user's drafts laid over it. Dispatches `change`. */
export class Sheet extends EventTarget {
  readonly outline: Outline;
  readonly rows = new Map<number, GridRow>();
  readonly stagedRows = new Map<number, GridRow>();
  summary: Summary;
  /** That of this revision, once the server has given it. */
  review: Review | undefined;
  ended = false;
  /** The row or cell that the last error was about. */
  fault: { readonly row: number; readonly column: number | undefined } | undefined;
  /** Values that the user gave, and that the proxy has not staged: not yet, or because the request failed. */
  readonly #drafts = new Map<number, CellChange>();
  readonly #failed = new Set<CellChange>();
  #schema: Schema | undefined;
  #references = new Map<number, Reference>();

  constructor(first: Update) {
    super();
    this.outline = first.outline;
    this.summary = first.summary;
    this.take(first);
  }

  /** Returns the rows that have changed. */
  take({ rows, patches, summary }: Update): GridRow[] {
    const changed = rows.concat(patches.map((patch) => patched(this.rows.get(patch[0]), patch)));
    for (const row of changed) {
      this.rows.set(row.number, row);
      if (row.staged) this.stagedRows.set(row.number, row);
      else this.stagedRows.delete(row.number);
    }
    for (const number of summary.removed) for (const kept of [this.rows, this.stagedRows]) kept.delete(number);
    if (summary.revision !== this.summary.revision) this.review = undefined;
    this.summary = summary;
    return changed;
  }

  changed(): void {
    this.dispatchEvent(new Event('change'));
  }

  /** Says that a look-up has been answered. */
  learnt(): void {
    this.dispatchEvent(new Event('learn'));
  }

  /** Calls `listener` when a cell, or what is known of it, may have changed. */
  onCellsChange(listener: () => void): void {
    for (const type of ['change', 'learn']) this.addEventListener(type, listener);
  }

  /** Undefined until the connection has been free to say. */
  get schema(): Schema | undefined {
    return this.#schema;
  }

  set schema(schema: Schema | undefined) {
    this.#schema = schema;
    const longestFirst = (schema?.references ?? [])
      .map((reference, index) => ({ ...reference, index }))
      .sort((a, b) => b.columns.length - a.columns.length);
    this.#references = new Map(longestFirst.flatMap((key) => key.columns.map((column) => [column, key] as const)));
  }

  /** The shortest foreign key that a column is part of. */
  referenceOf(column: number): Reference | undefined {
    return this.#references.get(column);
  }

  /** Resolves once the page has caught up with a revision, or never will. */
  async reach(revision: number): Promise<void> {
    while (this.summary.revision < revision && !this.ended) {
      await new Promise((resolve) => this.addEventListener('change', resolve, { once: true }));
    }
  }

  get statementCount(): number {
    return this.review?.total ?? Object.values(this.summary.counts).reduce((sum, count) => sum + count);
  }

  /** Those that are listed. */
  get statements(): readonly GridStatement[] {
    return (this.review ?? this.summary).statements;
  }

  value(cell: CellId): CellValue {
    const draft = this.#draft(cell);
    return draft ? draft[2] : (this.rows.get(cell.row)?.values[cell.column] ?? null);
  }

  /** What the server holds, where the cell shows something else. */
  oldValue(cell: CellId): string | null | undefined {
    const row = this.rows.get(cell.row);
    if (!row || row.staged === 'inserted') return undefined;
    const stored = (row.original ?? row.values)[cell.column];
    return typeof stored === 'boolean' || stored === this.value(cell) ? undefined : stored;
  }

  /** Whether the value is the user's, and not the server's. */
  isStaged(cell: CellId): boolean {
    const staged = this.rows.get(cell.row)?.staged;
    return staged === 'inserted' ? !this.whyUnwritable(cell) : this.oldValue(cell) !== undefined;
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
    if (this.#failed.size > 0) for (const change of changes) this.#failed.delete(change);
    for (const change of changes) this.#drafts.set(keyOf(change[0], change[1]), change);
    this.changed();
  }

  /** Leaves alone any cell that the user has typed over since. */
  resolveDrafts(changes: readonly CellChange[], fate: 'drop' | 'fail'): void {
    for (const change of changes) {
      const key = keyOf(change[0], change[1]);
      if (this.#drafts.get(key) !== change) continue;
      if (fate === 'drop') this.#drafts.delete(key);
      else this.#failed.add(change);
    }
    this.changed();
  }

  get hasDrafts(): boolean {
    return this.#drafts.size > 0;
  }

  failedDrafts(): CellChange[] {
    for (const change of this.#failed)
      if (this.#drafts.get(keyOf(change[0], change[1])) !== change) this.#failed.delete(change);
    return [...this.#failed];
  }

  isUnsent(cell: CellId): boolean {
    const draft = this.#draft(cell);
    return draft !== undefined && this.#failed.has(draft);
  }

  #draft({ row, column }: CellId): CellChange | undefined {
    return this.hasDrafts ? this.#drafts.get(keyOf(row, column)) : undefined;
  }
}

/** A result has at most 1,664 columns. */
function keyOf(row: number, column: number): number {
  return row * 2048 + column;
}

function patched(row: GridRow | undefined, [number, staged, cells]: RowPatch): GridRow {
  const stored = (row?.original ?? row?.values ?? []) as readonly (string | null)[];
  const values: CellValue[] = [...stored];
  for (const [column, value] of cells) values[column] = value;
  const original = staged === 'updated' ? stored : undefined;
  return { number, values, staged: staged ?? undefined, original, readOnly: row?.readOnly };
}
