import { valueNodes } from './cells.js';
import { byId, counted, element } from './dom.js';
import type { Page } from './page.js';

/** The line under the grid: where the cursor is, what its cell held before or why it is read-only, and the row count. */
export function bindFooter(page: Page): void {
  const { sheet, view, editor, staging, checks } = page;
  const restore = byId('restore');

  function describeCursor(): void {
    const cell = view.cellAt(view.cursor);
    const inspector = byId('inspector');
    const oldValue = cell && sheet.oldValue(cell);
    const reason = cell && sheet.whyReadOnly(cell);
    restore.hidden = oldValue === undefined || reason !== undefined;
    byId('expand').hidden = !cell;
    inspector.replaceChildren();
    if (!cell) return;
    inspector.append(element('strong', '', sheet.outline.columns[cell.column]?.name ?? ''), ` row ${cell.row}`);
    const mistake = checks.mistake(cell);
    if (mistake) inspector.append(' · ', element('span', 'problem', mistake.message));
    else if (oldValue !== undefined) inspector.append(' · was ', element('span', 'old', ...valueNodes(oldValue)));
    else if (reason) inspector.append(` · read-only: ${reason}`);
  }

  function countRows(): void {
    const shown = view.lines.length;
    const total = counted(sheet.rows.size, 'row');
    byId('row-count').textContent = shown === sheet.rows.size ? total : `${shown.toLocaleString('en')} of ${total}`;
    byId('no-rows').hidden = shown > 0;
    byId('no-rows').textContent = sheet.rows.size > 0 ? 'No row passes the filter.' : 'The result has no rows.';
  }

  for (const update of [describeCursor, countRows]) {
    sheet.onCellsChange(update);
    view.addEventListener('change', update);
  }
  byId('expand').addEventListener('click', () => {
    page.focus();
    void editor.openLarge();
  });
  restore.addEventListener('click', () => {
    const cell = view.cellAt(view.cursor);
    const oldValue = cell && sheet.oldValue(cell);
    if (cell && oldValue !== undefined) void staging.set([[cell.row, cell.column, oldValue]]);
    page.focus();
  });
}
