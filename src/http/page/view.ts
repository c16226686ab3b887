import { type GridRow, USE_DEFAULT } from '../protocol.js';
import type { Comparer } from './compare.js';
import type { CellId, Sheet } from './sheet.js';
import { shownText } from './values.js';

/** A position on the screen, from 0: the line depends on the sort and the filter. */
export interface Place {
  readonly line: number;
  readonly column: number;
}

export interface Sort {
  readonly column: number;
  readonly direction: 'ascending' | 'descending';
  readonly compare: Comparer;
}

/**
 * Which rows are shown, in which order, and which cells are selected. Rows are sorted and filtered
 * only when the user asks, so none moves or vanishes for being edited. Dispatches `change`.
 */
export class View extends EventTarget {
  readonly #sheet: Sheet;
  /** The row number on each line. */
  lines: readonly number[];
  sort: Sort | undefined;
  #filter: { readonly text: string; readonly column: number | undefined } = { text: '', column: undefined };
  /** The cell that typing goes to, and the opposite corner of the selection. */
  cursor: Place = { line: 0, column: 0 };
  corner: Place = this.cursor;

  constructor(sheet: Sheet) {
    super();
    this.#sheet = sheet;
    this.lines = [...sheet.rows.keys()].sort(byNumber);
  }

  get last(): Place {
    return { line: this.lines.length - 1, column: this.#sheet.outline.columns.length - 1 };
  }

  get topLeft(): Place {
    const { cursor, corner } = this;
    return { line: Math.min(cursor.line, corner.line), column: Math.min(cursor.column, corner.column) };
  }

  get bottomRight(): Place {
    const { cursor, corner } = this;
    return { line: Math.max(cursor.line, corner.line), column: Math.max(cursor.column, corner.column) };
  }

  cellAt({ line, column }: Place): CellId | undefined {
    const row = this.lines[line];
    return row === undefined || column > this.last.column ? undefined : { row, column };
  }

  selectedRows(): number[] {
    return this.lines.slice(this.topLeft.line, this.bottomRight.line + 1);
  }

  /** A list of cells for each selected line. */
  selectedCells(): CellId[][] {
    const left = this.topLeft.column;
    const length = this.bottomRight.column - left + 1;
    return this.selectedRows().map((row) => Array.from({ length }, (_, offset) => ({ row, column: left + offset })));
  }

  select(cursor: Place, corner: Place = cursor): void {
    this.cursor = this.#clamp(cursor);
    this.corner = this.#clamp(corner);
    this.dispatchEvent(new Event('change'));
  }

  /** Selects a row's cell. If the filter hides the row, it is shown all the same. */
  selectCell(row: number, column: number = this.cursor.column): void {
    if (!this.#sheet.rows.has(row)) return;
    if (!this.lines.includes(row)) this.lines = [...this.lines, row];
    this.select({ line: this.lines.indexOf(row), column });
  }

  /** Undefined is the query's own order. */
  sortBy(sort: Sort | undefined): void {
    this.sort = sort;
    this.#arrange();
  }

  filter(text: string, column: number | undefined): void {
    this.#filter = { text: text.toLowerCase(), column };
    this.#arrange();
  }

  /** Drops rows that left the edit, and adds those that are new or have come to pass the filter: last, under a sort. */
  follow(changed: readonly GridRow[], removed: readonly number[]): void {
    const mayLack = this.lines.length !== this.#sheet.rows.size || removed.length > 0;
    const arrivals = new Set(mayLack ? changed.filter((row) => this.#passes(row)).map((row) => row.number) : []);
    if (arrivals.size > 0) for (const row of this.lines) arrivals.delete(row);
    if (arrivals.size === 0 && removed.length === 0) return;

    const { cursor, corner, lines: before } = this;
    const lines = before.filter((row) => this.#sheet.rows.has(row)).concat([...arrivals]);
    this.lines = this.sort ? lines : lines.sort(byNumber);
    const [from, to] = [lines.indexOf(before[cursor.line] ?? 0), lines.indexOf(before[corner.line] ?? 0)];
    // A corner whose own row has gone would slide onto a row that the user never selected.
    if (from === -1) this.select({ ...cursor, line: this.topLeft.line });
    else this.select({ ...cursor, line: from }, { ...corner, line: to === -1 ? from : to });
  }

  #arrange(): void {
    const rows = [...this.#sheet.rows.values()].filter((row) => this.#passes(row));
    rows.sort((a, b) => byNumber(a.number, b.number));
    if (this.sort) {
      const { column, direction, compare } = this.sort;
      const sign = direction === 'ascending' ? 1 : -1;
      rows.sort((first, second) => {
        const [a, b] = [first.values[column], second.values[column]];
        if (typeof a === 'string' && typeof b === 'string') return sign * compare(a, b);
        // As in ORDER BY, NULL is greater than any value.
        return sign * (Number(typeof a !== 'string') - Number(typeof b !== 'string'));
      });
    }
    this.lines = rows.map((row) => row.number);
    this.select({ line: 0, column: this.cursor.column });
  }

  /** New rows always pass, or one that was just added could not be filled in. */
  #passes({ staged, values }: GridRow): boolean {
    const { text, column } = this.#filter;
    if (text === '' || staged === 'inserted') return true;
    return values.some((value, index) => {
      if (column !== undefined && index !== column) return false;
      if (typeof value !== 'string') return text === (value === USE_DEFAULT ? 'default' : 'null');
      return shownText(value, this.#sheet.outline.columns[index]).toLowerCase().includes(text);
    });
  }

  #clamp({ line, column }: Place): Place {
    const { last } = this;
    return { line: Math.max(0, Math.min(line, last.line)), column: Math.max(0, Math.min(column, last.column)) };
  }
}

/** The query's own order. A row that an undo or a rollback brings back arrives out of it. */
function byNumber(a: number, b: number): number {
  return a - b;
}
