import { USE_DEFAULT } from '../protocol.js';
import { BASE } from './api.js';
import { duplicateRows, openExpression, openImport } from './commands.js';
import { isDialogOpen } from './dialogs.js';
import { byId, chord } from './dom.js';
import type { Page } from './page.js';
import { showRelated } from './related.js';
import { openReplace } from './replace.js';

const NO_CONNECTION = 'No connection holds this edit.';

/** Keys that work anywhere on the page, and the buttons that they stand for. */
const SHORTCUTS: Readonly<Record<string, string>> = {
  'Ctrl+D': 'duplicate-rows',
  'Ctrl+E': 'set-expression',
  'Ctrl+H': 'show-replace',
  'Ctrl+B': 'show-related',
  F4: 'show-form',
};

/** The buttons, the filter, and the keys that work anywhere on the page. */
export function bindToolbar(page: Page): void {
  const { sheet, view, table, staging, database, outbox } = page;
  const { cannotInsert, cannotDelete, columns } = sheet.outline;
  const open = (): boolean => !sheet.ended;
  const hasRows = (): boolean => open() && view.lines.length > 0;
  const unheld = (): string | undefined => (sheet.summary.applyWith === undefined ? undefined : NO_CONNECTION);

  function bind(id: string, enabled: () => boolean, act: () => unknown, whyNot?: () => string | undefined): void {
    const control = byId(id, HTMLButtonElement);
    const { title } = control;
    control.addEventListener('click', () => {
      page.focus();
      act();
    });
    const update = (): void => {
      control.title = whyNot?.() ?? title;
      control.disabled = whyNot?.() !== undefined || !enabled();
    };
    sheet.addEventListener('change', update);
    view.addEventListener('change', update);
  }

  const canUndo = (): boolean => open() && sheet.summary.canUndo && sheet.statementCount === 0 && !outbox.busy;
  const canApply = (): boolean => database.canApply;
  const whyNoInsert = (): string | undefined => cannotInsert;
  const whyNoDelete = (): string | undefined => cannotDelete;
  const whyNoDuplicate = (): string | undefined => cannotInsert ?? unheld();
  const always = (): boolean => true;
  bind('add-row', open, () => page.addRow(), whyNoInsert);
  bind('duplicate-rows', hasRows, () => duplicateRows(page), whyNoDuplicate);
  bind('delete-rows', hasRows, () => staging.changeRows('delete'), whyNoDelete);
  bind('revert-rows', hasRows, () => staging.changeRows('revert'));
  bind('set-null', hasRows, () => staging.fill(null));
  bind('set-empty', hasRows, () => staging.fill(''));
  bind('set-default', hasRows, () => staging.fill(USE_DEFAULT));
  bind('set-expression', hasRows, () => openExpression(page), unheld);
  bind('show-replace', hasRows, () => openReplace(page));
  bind('show-related', hasRows, () => showRelated(page), unheld);
  bind('show-form', always, () => page.form.toggle());
  bind('show-import', open, () => openImport(page), unheld);
  bind('refresh', open, () => database.refresh(), unheld);
  bind('undo', canUndo, () => database.undo(), unheld);
  bind('apply', canApply, () => page.apply(), unheld);

  byId('download', HTMLAnchorElement).href = `${BASE}/csv`;
  sheet.addEventListener('change', () => {
    byId('sheet').ariaBusy = outbox.busy ? 'true' : null;
    byId('download').hidden = sheet.ended;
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
    page.focus();
  });

  window.addEventListener('keydown', (event) => {
    const key = chord(event);
    // On a Mac, Ctrl with these letters moves and deletes in a text box.
    const shortcut = page.isTyping && key !== 'F4' ? undefined : SHORTCUTS[key];
    if (isDialogOpen() || (key !== 'Ctrl+S' && key !== 'Ctrl+F' && !shortcut)) return;
    event.preventDefault();
    // A key that is held down would apply what its first stroke has only just staged.
    if (event.repeat) return;
    if (shortcut) byId(shortcut).click();
    else if (key === 'Ctrl+F') text.select();
    else void page.apply();
  });
}
