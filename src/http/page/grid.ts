import { describeColumn, nameNodes, paintCell } from './cells.js';
import { button, element } from './dom.js';
import type { Page } from './page.js';
import type { RowElements } from './table.js';
import type { View } from './view.js';

/** What a foreign key's column gains for its labels. */
const LABEL_WIDTH = 60;

/** Paints the view onto the blank table. */
export function bindGrid(page: Page): void {
  const { sheet, view, table } = page;
  const grid = table.element;
  /** The row that each element shows, for as long as that is up to date. */
  let painted = new WeakMap<RowElements, number>();

  const headings = sheet.outline.columns.map((column, index) => {
    const name = element('span', 'name', ...nameNodes(column));
    const made = button(() => void page.sort(index), 'heading', name, element('span', 'type', describeColumn(column)));
    made.title = column.readOnly ? `${column.name} is read-only: ${column.readOnly}` : `${column.name} ${column.type}`;
    made.classList.toggle('numeric', column.kind === 'number');
    table.headers[index + 1]?.prepend(made);
    return made;
  });

  function showReferences(): void {
    headings.forEach((heading, column) => {
      const reference = sheet.referenceOf(column);
      if (!reference || heading.classList.contains('reference')) return;
      heading.className = 'heading reference';
      const name = heading.firstElementChild;
      name?.append(element('span', 'muted', ` → ${reference.table.replace(/^public\./, '')}`));
      const overflow = name ? name.scrollWidth - name.clientWidth + 1 : 0;
      table.widen(column, Math.min(Math.max(LABEL_WIDTH, overflow), 2 * LABEL_WIDTH));
    });
  }

  function paint(): void {
    table.rows.forEach((elements, index) => {
      const line = table.firstLine + index;
      const row = view.lines[line];
      if (painted.get(elements) !== (row ?? 0)) paintRow(elements, page, row);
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

  grid.role = 'grid';
  grid.ariaLabel = `Rows of ${sheet.outline.tables.join(', ')}`;
  grid.ariaMultiSelectable = 'true';
  table.headers[0]?.append('_row');
  table.addEventListener('move', paint);
  view.addEventListener('change', update);
  sheet.onCellsChange(() => {
    painted = new WeakMap();
    showReferences();
    update();
  });
}

function paintRow({ row: target, heading, cells }: RowElements, page: Page, row: number | undefined): void {
  const { sheet } = page;
  if (target.hidden !== (row === undefined)) target.hidden = row === undefined;
  if (row === undefined) {
    for (const cell of cells) cell.removeAttribute('id');
    return;
  }
  const staged = sheet.rows.get(row)?.staged;
  if (target.dataset.staged !== (staged ?? '')) target.dataset.staged = staged ?? '';
  target.classList.toggle('faulty', sheet.fault?.row === row);
  if (heading.textContent !== String(row)) heading.textContent = String(row);
  heading.ariaLabel = staged ? `${row}, ${staged}` : null;
  cells.forEach((cell, column) => {
    cell.id = `cell-${row}-${column}`;
    paintCell(cell, page, { row, column });
  });
}

function paintSelection({ row, heading, cells }: RowElements, view: View, line: number): void {
  const { cursor, topLeft, bottomRight } = view;
  const inSelection = line >= topLeft.line && line <= bottomRight.line;
  if (row.ariaRowIndex !== String(line + 2)) row.ariaRowIndex = String(line + 2);
  heading.classList.toggle('current', inSelection);
  cells.forEach((cell, column) => {
    const selected = String(inSelection && column >= topLeft.column && column <= bottomRight.column);
    if (cell.ariaSelected !== selected) cell.ariaSelected = selected;
    cell.classList.toggle('cursor', line === cursor.line && column === cursor.column);
  });
}
