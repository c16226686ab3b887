import type { Attribute, Table } from '../../catalog/tables.js';
import type { Row } from './snapshot.js';
import type { Stored, Value } from './values.js';

/** Staged values by column index. */
export type Cells = ReadonlyMap<number, Value>;

/** What is staged on one row. */
export type Change =
  | { readonly action: 'update'; readonly cells: Cells }
  | { readonly action: 'insert'; readonly cells: Cells; readonly restores?: Deleted | undefined }
  | { readonly action: 'delete' };

/** A deleted row, for UNDO to bring back. */
export interface Deleted {
  readonly row: Row;
  /** Where it was, which may be an inheritance child of the query's table. */
  readonly table: Table;
  /** The attributes that the result does not show. */
  readonly unshown: ReadonlyMap<Attribute, Stored>;
}

/** Changes by row number, with undefined to unstage one. */
export type Changes = ReadonlyMap<number, Change | undefined>;

export const DELETION: Change = { action: 'delete' };

/** An update of those cells that differ from what is `held`, if any does. */
export function updateOf(cells: Cells, held: readonly Stored[]): Change | undefined {
  const differing = [...cells].filter(([column, value]) => value !== held[column]);
  if (differing.length === 0) return undefined;
  return { action: 'update', cells: differing.length === cells.size ? cells : new Map(differing) };
}

/** One change that does to `row` what `first` and then `second` would have done. */
export function combine(first: Change, second: Change | undefined, row: Row | undefined): Change | undefined {
  if (!second) return first;
  if (second.action === 'delete') return row && second;
  const cells = first.action === 'delete' ? second.cells : new Map([...first.cells, ...second.cells]);
  return first.action === 'insert' ? { ...first, cells } : updateOf(cells, row?.exact ?? []);
}

export function sizeOfChange(change: Change | undefined): number {
  if (!change || change.action === 'delete') return 0;
  let bytes = 0;
  for (const value of change.cells.values()) if (typeof value === 'string') bytes += value.length;
  return bytes;
}
