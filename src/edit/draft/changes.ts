import type { Attribute, Table } from '../../catalog/tables.js';
import type { Plan } from '../plan/plan.js';
import type { Row } from './snapshot.js';
import type { Stored, Value } from './values.js';

/** Staged values by column index. */
export type Cells = ReadonlyMap<number, Value>;

/** What is staged on one row. */
export type Change = (
  | { readonly action: 'update'; readonly cells: Cells }
  | {
      readonly action: 'insert';
      readonly cells: Cells;
      readonly restores?: Deleted | undefined;
      /** Exact values for attributes that the result does not show. */
      readonly unshown?: ReadonlyMap<Attribute, Stored> | undefined;
    }
  /** In a join, `cells` are what is staged on the row's other tables. */
  | { readonly action: 'delete'; readonly cells?: Cells | undefined }
) & {
  /** What UNDO writes to records that a row of a join no longer shows. `row` is the row with those records. */
  readonly unjoined?: { readonly row: Row; readonly cells: Cells } | undefined;
};

/** A deleted row, for UNDO to bring back. */
export interface Deleted {
  readonly row: Row;
  /** Where it was, which may be an inheritance child of the query's table. */
  readonly table: Table;
  /** The attributes that the result does not show. */
  readonly unshown: ReadonlyMap<Attribute, Stored>;
  /** Whether those may hold characters that the client's encoding lacks. */
  readonly ascii: boolean;
}

/** Changes by row number, with undefined to unstage one. */
export type Changes = ReadonlyMap<number, Change | undefined>;

export const DELETION: Change = { action: 'delete' };

/** The deletion of a row that has `staged` on it. That only replaces what is staged on the table that it deletes from. */
export function deletionOf({ columns, target }: Plan, staged: Change | undefined): Change {
  const kept = [...(staged?.cells ?? [])].filter(([column]) => columns[column]?.origin?.source !== target);
  if (kept.length === 0 && !staged?.unjoined) return DELETION;
  return { action: 'delete', cells: new Map(kept), unjoined: staged?.unjoined };
}

/** An update of those cells that differ from what is `held`, if any does. */
export function updateOf(cells: Cells, held: readonly Stored[]): Change | undefined {
  const differing = [...cells].filter(([column, value]) => value !== held[column]);
  if (differing.length === 0) return undefined;
  return { action: 'update', cells: differing.length === cells.size ? cells : new Map(differing) };
}

/** One change that does to `row` what `first` and then `second` would have done. */
export function combine(
  plan: Plan,
  first: Change,
  second: Change | undefined,
  row: Row | undefined,
): Change | undefined {
  if (!second) return first;
  if (second.action === 'delete' && !row) return undefined;
  // What `first` has unjoined are the records that `row` shows.
  const cells = new Map([...(first.cells ?? []), ...(second.cells ?? []), ...(second.unjoined?.cells ?? [])]);
  if (first.action === 'insert') return { ...first, cells };
  const update = withUnjoined(updateOf(cells, row?.exact ?? []), first.unjoined);
  return second.action === 'delete' ? deletionOf(plan, update) : update;
}

export function withUnjoined(change: Change | undefined, unjoined: Change['unjoined']): Change | undefined {
  return unjoined ? { ...(change ?? { action: 'update', cells: new Map() }), unjoined } : change;
}
