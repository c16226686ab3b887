/** What the page and the server say to each other. Both import this file, so it imports nothing. */

/** Stands for DEFAULT. Every real value is a string or null, so nothing else can be taken for it. */
export const USE_DEFAULT = true;
export type CellValue = string | null | typeof USE_DEFAULT;

export interface GridColumn {
  readonly name: string;
  readonly type: string;
  /** Why the column cannot be written, if it cannot. */
  readonly readOnly?: string | undefined;
}

/** What stays the same for the life of an edit. */
export interface Outline {
  readonly query: string;
  readonly tables: readonly string[];
  readonly columns: readonly GridColumn[];
  readonly cannotInsert?: string | undefined;
  readonly cannotDelete?: string | undefined;
}

/** Members that most rows do without are left out, since there can be 100,000 rows. */
export interface GridRow {
  /** Never reused within an edit, so a page that lags behind still names the row that it shows. */
  readonly number: number;
  readonly values: readonly CellValue[];
  readonly staged?: 'updated' | 'inserted' | 'deleted' | undefined;
  /** What the server holds, for an updated row. */
  readonly original?: readonly (string | null)[] | undefined;
  /** By column index, where this row differs from the column: why the cell cannot be written, or null if it can. */
  readonly readOnly?: Readonly<Record<number, string | null>> | undefined;
}

export interface GridStatement {
  readonly row: number;
  readonly action: 'update' | 'insert' | 'delete';
  readonly sql: string;
}

export interface Summary {
  readonly revision: number;
  readonly counts: Readonly<Record<GridStatement['action'], number>>;
  /** The first statements, or all if they are few. `GET sql` has them all. */
  readonly statements: readonly GridStatement[];
  /** Why there are no statements, if what is staged contradicts itself, as it can after a rollback. */
  readonly problem?: Refusal | undefined;
  readonly canUndo: boolean;
  readonly uncommitted: boolean;
}

/** The events of `GET events?since=REVISION`. Batches of `rows` take effect with the `summary` that follows them. */
export interface StreamEvents {
  readonly outline: Outline;
  readonly rows: readonly GridRow[];
  readonly summary: Summary & { readonly removed: readonly number[] };
  readonly end: 'discarded' | 'disconnected' | 'replaced';
}

export type CellChange = readonly [row: number, column: number, value: CellValue];

/** The bodies of `POST change`. */
export type Change =
  | {
      readonly kind: 'stage';
      readonly cells: readonly CellChange[];
      /** Each has a value for every column. */
      readonly newRows: readonly (readonly CellValue[])[];
    }
  | { readonly kind: 'delete' | 'revert'; readonly rows: readonly number[] }
  | { readonly kind: 'apply'; readonly revision: number }
  | { readonly kind: 'refresh' | 'undo' };

export interface Outcome {
  /** The page shows the change once its stream has reached this revision. */
  readonly revision: number;
  readonly newRows?: readonly number[];
  /** What an undo cannot bring back. */
  readonly warnings?: readonly string[];
}

/** The body of a 409: the edit or the database said no. */
export interface Refusal {
  readonly code?: string;
  readonly message: string;
  readonly detail?: string | undefined;
  readonly hint?: string | undefined;
  readonly row?: number;
  readonly column?: number | undefined;
}
