import type { Draft } from './draft/draft.js';
import type { Stored, Value } from './draft/values.js';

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

const STATES = { update: 'updated', insert: 'inserted', delete: 'deleted' } as const;

export function rowOf(draft: Draft, number: number): EditRow {
  draft.expectRow(number);
  const change = draft.changes.get(number);
  const values = draft.values(number);
  const original = draft.snapshot.get(number)?.shown.slice(0, values.length);
  return { number, state: change ? STATES[change.action] : 'unchanged', original, values };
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
