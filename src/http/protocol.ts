/** What the page and the server say to each other. Both import this file, so it imports nothing. */

/** Stands for DEFAULT. Every real value is a string or null, so nothing else can be taken for it. */
export const USE_DEFAULT = true;
export type CellValue = string | null | typeof USE_DEFAULT;

export interface GridColumn {
  readonly name: string;
  readonly type: string;
  /** Why the column cannot be written, if it cannot. */
  readonly readOnly?: string | undefined;
  /** What chooses its editor and its order. A domain has the kind of its base type. */
  readonly kind: 'number' | 'boolean' | 'enum' | 'date' | 'time' | 'timestamp' | 'json' | 'jsonb' | 'array' | 'other';
  /** Whether it is part of the key by which its table's rows are found. */
  readonly key: boolean;
  /** What the server would say of a NULL here, if the column is NOT NULL. */
  readonly notNull?: string | undefined;
  /** Whether DEFAULT gives NULL. */
  readonly nullByDefault: boolean;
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

/** A row of which the page has the stored values already. `cells` are all that differ from those, by column index. */
export type RowPatch = readonly [
  number: number,
  staged: 'updated' | 'deleted' | null,
  cells: readonly (readonly [column: number, value: CellValue])[],
];

export interface GridStatement {
  readonly row: number;
  readonly action: 'update' | 'insert' | 'delete' | 'constraints';
  readonly sql: string;
}

export interface Summary {
  readonly revision: number;
  readonly counts: Readonly<Record<'update' | 'insert' | 'delete', number>>;
  /** The first statements, or all if they are few. `GET sql` has them all. */
  readonly statements: readonly GridStatement[];
  /** Why there are no statements, if what is staged contradicts itself, as it can after a rollback. */
  readonly problem?: Refusal | undefined;
  readonly canUndo: boolean;
  readonly uncommitted: boolean;
  /** The command that applies the edit, while no connection holds it. */
  readonly applyWith?: string | undefined;
}

/**
 * The events of `GET events?since=REVISION`. Batches of `rows` take effect with the `summary` that follows them.
 * So do `patches`, which are sent only if the address has `patches` too.
 */
export interface StreamEvents {
  readonly outline: Outline;
  readonly rows: readonly GridRow[];
  readonly patches: readonly RowPatch[];
  /** The proxy has no memory for the page just now, and ends the stream. */
  readonly refusal: Refusal;
  readonly summary: Summary & { readonly removed: readonly number[] };
  readonly end: 'discarded' | 'disconnected' | 'replaced' | 'expired';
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
  | { readonly kind: 'fill'; readonly rows: readonly number[]; readonly column: number; readonly value: CellValue }
  | { readonly kind: 'delete' | 'revert' | 'duplicate'; readonly rows: readonly number[] }
  | {
      readonly kind: 'compute';
      readonly rows: readonly number[];
      readonly columns: readonly number[];
      readonly expression: string;
    }
  | { readonly kind: 'load'; readonly format: 'csv' | 'tsv'; readonly append: boolean; readonly text: string }
  | { readonly kind: 'apply'; readonly revision: number }
  | { readonly kind: 'refresh' | 'undo' };

export interface Outcome {
  /** The page shows the change once its stream has reached this revision. */
  readonly revision: number;
  readonly newRows?: readonly number[];
  /** The command's notices, such as what an undo cannot bring back. */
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

/** A foreign key of which the result shows every column. */
export interface GridReference {
  /** The parent table. */
  readonly table: string;
  /** Column indexes, in the key's order. */
  readonly columns: readonly number[];
}

/** What the catalog says of the columns. */
export interface Schema {
  /** By column: the labels of an enum, or of an array's enum, in their order. */
  readonly choices: readonly (readonly string[] | null)[];
  readonly references: readonly GridReference[];
}

/** What META DIFF says of a revision. With the server's help, it may order and join statements unlike the summary. */
export interface Review {
  /** The first of them, as in the summary. */
  readonly statements: readonly GridStatement[];
  readonly total: number;
  readonly consequences: readonly string[];
}

export interface ParentRow {
  readonly key: readonly string[];
  readonly label: string;
}

/** The questions of `POST lookup`, by their `kind`. A `reference` is an index into `Schema.references`. */
export interface Questions {
  readonly schema: object;
  readonly check: { readonly column: number; readonly values: readonly (string | null)[] };
  readonly ranks: { readonly column: number; readonly values: readonly string[] };
  readonly labels: { readonly reference: number; readonly keys: readonly (readonly string[])[] };
  readonly search: { readonly reference: number; readonly text: string };
  readonly parent: { readonly reference: number; readonly key: readonly string[] };
  readonly referrers: { readonly row: number };
  /** `applying` is for a user who has chosen Apply: it has no time limit, and is answered in any transaction. */
  readonly review: { readonly revision: number; readonly applying: boolean };
}

export type Question = { [Kind in keyof Questions]: Questions[Kind] & { readonly kind: Kind } }[keyof Questions];

export interface Answers {
  readonly schema: Schema;
  /** The first value that the type rejects. Those after it are not checked. */
  readonly check: { readonly index: number; readonly refusal: Refusal } | null;
  /** Each value's place in the type's order, or null if the type has none. */
  readonly ranks: readonly number[] | null;
  /** Null for a key that the role sees no row for. */
  readonly labels: readonly (string | null)[];
  readonly search: { readonly rows: readonly ParentRow[]; readonly more: boolean };
  readonly parent: readonly (readonly [column: string, value: string | null])[] | null;
  readonly referrers: readonly {
    readonly table: string;
    readonly columns: readonly string[];
    /** Null if the role may not read the table. */
    readonly count: number | null;
    /** Whether counting stopped there. */
    readonly more: boolean;
  }[];
  readonly review: Review;
}

/** The most values of a `check`, and keys of `labels`. */
export const LOOKUP_BATCH = 1000;
