import { USE_DEFAULT } from '../protocol.js';
import { byId } from './dom.js';
import { chord } from './keyboard.js';
import { isLargeEditorOpen } from './large-editor.js';
import type { Page } from './page.js';

/** The buttons that change the edit, the filter, and the two keys that work anywhere on the page. */
export function bindToolbar(page: Page): void {
  const { sheet, view, table, editor, staging, database, outbox } = page;
  const { cannotInsert, cannotDelete, columns } = sheet.outline;
  const open = (): boolean => !sheet.ended;
  const hasRows = (): boolean => open() && view.lines.length > 0;

  function bind(id: string, enabled: () => boolean, act: () => unknown, whyNever?: string): void {
    const control = byId(id, HTMLButtonElement);
    if (whyNever) control.title = whyNever;
    control.addEventListener('click', () => {
      editor.focus();
      act();
    });
    const update = (): void => {
      control.disabled = whyNever !== undefined || !enabled();
    };
    sheet.addEventListener('change', update);
    view.addEventListener('change', update);
  }

  bind('add-row', open, () => page.addRow(), cannotInsert);
  bind('delete-rows', hasRows, () => staging.changeRows('delete'), cannotDelete);
  bind('revert-rows', hasRows, () => staging.changeRows('revert'));
  bind('set-null', hasRows, () => staging.fill(null));
  bind('set-empty', hasRows, () => staging.fill(''));
  bind('set-default', hasRows, () => staging.fill(USE_DEFAULT));
  bind('refresh', open, () => database.refresh());
  const canUndo = (): boolean => open() && sheet.summary.canUndo && sheet.statementCount === 0 && !outbox.busy;
  bind('undo', canUndo, () => database.undo());
  const canApply = (): boolean => database.canApply;
  bind('apply', canApply, () => page.apply());

  sheet.addEventListener('change', () => {
    byId('sheet').ariaBusy = outbox.busy ? 'true' : null;
  });

  const text = byId('filter', HTMLInputElement);
  const column = byId('filter-column', HTMLSelectElement);
  column.append(...columns.map(({ name }, index) => new Option(name, String(index))));
  function filter(): void {
    view.filter(text.value, column.value === '' ? undefined : Number(column.value));
    table.reveal(view.cursor);
  }
  text.addEventListener('input', filter);
  column.addEventListener('change', filter);
  text.addEventListener('keydown', (event) => {
    if (event.key !== 'Enter' || event.isComposing) return;
    event.preventDefault();
    editor.focus();
  });

  window.addEventListener('keydown', (event) => {
    const key = chord(event);
    if (isLargeEditorOpen() || (key !== 'Ctrl+S' && key !== 'Ctrl+F')) return;
    event.preventDefault();
    if (key === 'Ctrl+F') text.select();
    // A key that is held down would apply what its first stroke has only just staged.
    else if (!event.repeat) void page.apply();
  });
}
