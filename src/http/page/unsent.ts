import type { CellChange } from '../protocol.js';
import { valueText } from './cells.js';
import { button, byId, counted, element } from './dom.js';
import { clearMessage, message } from './messages.js';
import type { Page } from './page.js';

const LISTED = 3;

/** Keeps values whose request failed in sight, until the user sends them again or gives them up. */
export function bindUnsent(page: Page): void {
  const { sheet, staging, editor } = page;
  let shown: readonly CellChange[] = [];

  function discard(): void {
    clearMessage();
    sheet.resolveDrafts(sheet.failedDrafts(), 'drop');
    page.focus();
  }

  function retry(): void {
    staging.retry();
    page.focus();
  }

  sheet.addEventListener('change', () => {
    const unsent = sheet.failedDrafts();
    // Drawing the same message again would make a screen reader repeat it.
    if (unsent.length === shown.length && unsent.every((change, index) => change === shown[index])) return;
    shown = unsent;
    const title = `${counted(unsent.length, 'cell')} not staged`;
    const values = unsent
      .slice(0, LISTED)
      .map(([row, column, value]) => `row ${row}, ${sheet.outline.columns[column]?.name}: ${valueText(value)}`);
    const choices = element('span', 'choices', button(retry, '', 'Try again'), button(discard, '', 'Discard'));
    byId('unsent').replaceChildren(unsent.length > 0 ? message('warning', title, ...values, choices) : '');
  });

  // What is staged lives in the proxy and survives a reload. Only these would be lost.
  window.addEventListener('beforeunload', (event) => {
    if (sheet.hasDrafts || editor.mode !== 'idle' || page.isTyping || byId('large-editor', HTMLDialogElement).open)
      event.preventDefault();
  });
}
