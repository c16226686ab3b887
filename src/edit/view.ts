import type { Change } from './draft/changes.js';
import type { Draft } from './draft/draft.js';
import { cellOf, type Row } from './draft/snapshot.js';
import type { Stored, Value } from './draft/values.js';

export interface EditColumn {
  /** Unique within the edit: a repeated name has a suffix. */
  readonly name: string;
  /** As `format_type` writes it. */
  readonly type: string;
  /** Why the column cannot be written, if it cannot. */
  readonly readOnly: string | undefined;
}

const STATES = { update: 'updated', insert: 'inserted', delete: 'deleted' } as const;

/** A row as it was at one moment. It copies nothing, since a page keeps one for each row. */
export class EditRow {
  /** The `_row`, from 1. Numbers are never reused, so there may be gaps. */
  readonly number: number;
  private readonly draft: Draft;
  private readonly row: Row | undefined;
  private readonly change: Change | undefined;

  constructor(draft: Draft, number: number) {
    draft.expectRow(number);
    this.number = number;
    this.draft = draft;
    this.row = draft.snapshot.get(number);
    this.change = draft.changes.get(number);
  }

  get state(): 'unchanged' | 'updated' | 'inserted' | 'deleted' {
    return this.change ? STATES[this.change.action] : 'unchanged';
  }

  /** What the server holds. Undefined for a new row. */
  get original(): readonly Stored[] | undefined {
    return this.row?.shown.slice(0, this.draft.plan.columns.length);
  }

  /** With the staged changes. */
  get values(): readonly Value[] {
    return this.draft.valuesOf(this.row, this.change);
  }

  /** The cells in which `values` differs from `original`. */
  get changed(): [column: number, value: Value][] {
    const { row, change } = this;
    return [...(change?.cells ?? [])].filter(([column, value]) => !row || value !== cellOf(row, column, 'shown'));
  }

  /** Whether the row has not been replaced since another moment. */
  storedAs({ row }: EditRow): boolean {
    return row === this.row;
  }

  stagedAs({ change }: EditRow): boolean {
    return change === this.change;
  }
}

export type { Statement } from './diff/diff.js';
export type { Excerpt } from './document/print.js';
export type { Cells } from './draft/changes.js';
export type { CellChange } from './staging/cells.js';
export type { Expression, Given, Scope } from './staging/expression.js';
export type { Insertion } from './staging/insert.js';
export type { Computation } from './staging/parameters.js';
export type { Range, Selection } from './staging/selection.js';
export type { Assignments } from './staging/update.js';

export type EndReason = 'discarded' | 'disconnected' | 'replaced' | 'expired';
export type EditEvent = { readonly kind: 'change' } | { readonly kind: 'end'; readonly reason: EndReason };
