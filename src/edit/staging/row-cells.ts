import type { TextRow } from '../../sql/backend.js';
import type { Cells } from '../draft/changes.js';
import type { Value } from '../draft/values.js';

/** Cells that stay in the row in which the server sent them. A Map for each of many rows would cost more than all else. */
export class RowCells implements Cells {
  private readonly columns: readonly number[];
  private readonly row: TextRow;

  /** The row begins with a value for each of `columns`. */
  constructor(columns: readonly number[], row: TextRow) {
    this.columns = columns;
    this.row = row;
  }

  get size(): number {
    return this.columns.length;
  }

  has(column: number): boolean {
    return this.columns.includes(column);
  }

  get(column: number): Value | undefined {
    return this.has(column) ? this.row[this.columns.indexOf(column)] : undefined;
  }

  keys(): MapIterator<number> {
    return this.columns.values();
  }

  values(): MapIterator<Value> {
    return this.row.slice(0, this.size).values();
  }

  entries(): MapIterator<[number, Value]> {
    return this.columns.map((column, place): [number, Value] => [column, this.row[place] ?? null]).values();
  }

  forEach(visit: (value: Value, column: number, cells: Cells) => void): void {
    for (let place = 0; place < this.size; place++) visit(this.row[place] ?? null, this.columns[place] ?? 0, this);
  }

  [Symbol.iterator](): MapIterator<[number, Value]> {
    return this.entries();
  }
}
