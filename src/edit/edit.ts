import type { Backend } from '../sql/backend.js';
import type { Stored, Value } from './values.js';

export interface EditColumn {
  /** Unique within the edit: a repeated name has a suffix. */
  readonly name: string;
  /** As `format_type` writes it. */
  readonly type: string;
  /** Why the column cannot be written, if it cannot. */
  readonly readOnly: string | undefined;
}

export interface EditRow {
  /** The `_row`, from 1. Numbers are never reused, so there may be gaps. */
  readonly number: number;
  readonly state: 'unchanged' | 'updated' | 'inserted' | 'deleted';
  /** What the server holds. Undefined for a new row. */
  readonly original: readonly Stored[] | undefined;
  /** With the staged changes. A cell is changed where this differs from `original`. */
  readonly values: readonly Value[];
}

export interface CellChange {
  readonly row: number;
  /** An index into `columns`. */
  readonly column: number;
  readonly value: Value;
}

export interface Statement {
  readonly row: number;
  readonly action: 'update' | 'insert' | 'delete';
  /** Ends with a semicolon. */
  readonly sql: string;
}

export type EndReason = 'discarded' | 'disconnected' | 'replaced';
export type EditEvent = { readonly kind: 'change' } | { readonly kind: 'end'; readonly reason: EndReason };

/**
 * A result and the changes staged on it. Each method does all that it is asked or nothing, and
 * throws a `PgError`: a `RowError` if it is about one row, 55006 while another method is still at
 * work on the server, 55000 once the edit has ended.
 */
export interface Edit {
  /** The user's query. */
  readonly query: string;
  /** The names of the tables that can be written. */
  readonly tables: readonly string[];
  readonly columns: readonly EditColumn[];
  /** Why rows cannot be inserted, if they cannot. */
  readonly cannotInsert: string | undefined;
  readonly cannotDelete: string | undefined;
  /** Grows with every change to the rows or to what is staged. */
  readonly revision: number;
  readonly canUndo: boolean;
  /** Whether the last APPLY joined a transaction that was still open when `settle` last looked. */
  readonly uncommitted: boolean;

  /** Returns the function that ends the subscription. */
  subscribe(listener: (event: EditEvent) => void): () => void;
  /** In order of number, with those staged for deletion. */
  rows(): EditRow[];
  row(number: number): EditRow;
  /** Why one cell cannot be written: its column's reason, or that an outer join found no row there. */
  readOnlyReason(row: number, column: number): string | undefined;
  statements(): Statement[];

  /** Staging the original value unstages the cell. */
  set(changes: readonly CellChange[]): void;
  /** Each new row maps column indexes to values; the rest are DEFAULT. Returns the new numbers. */
  insert(rows: readonly ReadonlyMap<number, Value>[]): number[];
  delete(rows: readonly number[]): void;
  revert(rows: readonly number[]): void;

  /** Finds out whether earlier APPLYs were rolled back, and stages their changes again if so. */
  settle(backend: Backend): Promise<void>;
  /** Given a `revision`, refuses with 55000 unless the edit is still at it. Returns what it ran. */
  apply(backend: Backend, revision?: number): Promise<Statement[]>;
  refresh(backend: Backend): Promise<void>;
  /** Says what it cannot bring back through `backend.notice`, and returns the same sentences. */
  undo(backend: Backend): Promise<string[]>;
}
