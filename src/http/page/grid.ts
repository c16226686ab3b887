import type { ColumnDefinition } from 'tabulator-tables';
import type { GridColumn } from '../protocol.js';
import { paintCell } from './cells.js';
import { isNumeric } from './compare.js';
import { button, byId, element } from './dom.js';
import type { Sheet } from './sheet.js';
import { type RowElements, Table } from './table.js';
import type { View } from './view.js';

/** Paints the view onto a blank table. Tabulator is never given a name or a value, since it would take them for HTML. */
export async function drawGrid(sheet: Sheet, view: View): Promise<Table> {
  const grid = byId('grid');
  const table = await Table.create(grid, columnDefinitions(sheet));
  /** The row that each element shows, for as long as that is up to date. */
  let painted = new WeakMap<RowElements, number>();

  function heading({ name, type, readOnly }: GridColumn, index: number): HTMLElement {
    const sort = (): void => {
      view.cycleSort(index);
      table.reveal({ line: 0, column: index });
    };
    const kind = element('span', 'type', readOnly ? `read-only ${type}` : type);
    const made = button(sort, 'heading', element('span', 'name', name), kind);
    made.title = readOnly ? `${name} is read-only: ${readOnly}` : `${name} ${type}`;
    return made;
  }

  function paint(): void {
    table.rows.forEach((elements, index) => {
      const line = table.firstLine + index;
      const row = view.lines[line];
      if (painted.get(elements) !== (row ?? 0)) paintRow(elements, sheet, row);
      painted.set(elements, row ?? 0);
      paintSelection(elements, view, line);
    });
  }

  function update(): void {
    grid.ariaRowCount = String(view.lines.length + 1);
    table.headers.forEach((header, index) => {
      header.ariaSort = view.sort?.column === index - 1 ? view.sort.direction : null;
    });
    table.setLineCount(view.lines.length);
    paint();
  }

  grid.ariaLabel = `Rows of ${sheet.outline.tables.join(', ')}`;
  grid.ariaMultiSelectable = 'true';
  table.headers.forEach((header, index) => {
    const column = sheet.outline.columns[index - 1];
    header.replaceChildren(column ? heading(column, index - 1) : element('span', 'corner', '_row'));
  });
  table.addEventListener('move', paint);
  view.addEventListener('change', update);
  sheet.addEventListener('change', () => {
    painted = new WeakMap();
    update();
  });
  return table;
}

function paintRow({ row: target, heading, cells }: RowElements, sheet: Sheet, row: number | undefined): void {
  target.hidden = row === undefined;
  if (row === undefined) {
    for (const cell of cells) cell.removeAttribute('id');
    return;
  }
  const staged = sheet.rows.get(row)?.staged;
  target.dataset.staged = staged ?? '';
  target.classList.toggle('faulty', sheet.fault?.row === row);
  heading.role = 'rowheader';
  heading.textContent = String(row);
  heading.ariaLabel = staged ? `${row}, ${staged}` : null;
  cells.forEach((cell, column) => {
    cell.id = `cell-${row}-${column}`;
    paintCell(cell, sheet, { row, column });
  });
}

function paintSelection({ row, heading, cells }: RowElements, view: View, line: number): void {
  const { cursor, topLeft, bottomRight } = view;
  const inSelection = line >= topLeft.line && line <= bottomRight.line;
  row.ariaRowIndex = String(line + 2);
  heading.classList.toggle('current', inSelection);
  cells.forEach((cell, column) => {
    const selected = String(inSelection && column >= topLeft.column && column <= bottomRight.column);
    if (cell.ariaSelected !== selected) cell.ariaSelected = selected;
    cell.classList.toggle('cursor', line === cursor.line && column === cursor.column);
  });
}

function columnDefinitions(sheet: Sheet): ColumnDefinition[] {
  const numberWidth = 42 + 8 * Math.max(2, String(sheet.rows.size).length);
  const columns = sheet.outline.columns.map((column, index): ColumnDefinition => {
    const cssClass = isNumeric(column.type) ? 'numeric' : 'textual';
    return { title: '', cssClass, width: columnWidth(sheet, column, index), resizable: 'header' };
  });
  return [{ title: '', cssClass: 'row-number', width: numberWidth, frozen: true, resizable: false }, ...columns];
}

/** A width in pixels that fits the heading and the longest value, within reason. */
function columnWidth(sheet: Sheet, { name, type, readOnly }: GridColumn, index: number): number {
  const subtitle = Math.min(type.length + (readOnly ? 10 : 0), 24);
  let characters = Math.max(name.length + 3, subtitle * 0.8, 8);
  for (const { values } of sheet.rows.values()) {
    const value = values[index];
    if (typeof value === 'string' && value.length > characters) characters = value.length;
  }
  return Math.min(Math.round(characters * (isNumeric(type) ? 8.4 : 7.4)) + 24, 340);
}
