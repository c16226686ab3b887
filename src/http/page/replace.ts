import type { CellChange } from '../protocol.js';
import { openDialog } from './dialogs.js';
import { byId, counted } from './dom.js';
import { say } from './messages.js';
import type { Page } from './page.js';
import { shownText } from './values.js';

/** Finds plain text in the cells that can be written, counts them, and stages the replacement. */
export function openReplace({ sheet, view, staging }: Page): void {
  const input = (name: string): HTMLInputElement => byId(`replace-${name}`, HTMLInputElement);
  const scope = byId('replace-scope', HTMLSelectElement);
  let shown = '';

  function find(): { changes: CellChange[]; matches: number } {
    const [sought, replacement, whole] = [input('find').value, input('with').value, input('whole').checked];
    const escaped = sought.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&');
    const pattern = new RegExp(whole ? `^${escaped}$` : escaped, input('case').checked ? 'gu' : 'giu');
    const [left, right] =
      scope.value === 'all' ? [0, view.last.column] : [view.topLeft.column, view.bottomRight.column];
    const changes: CellChange[] = [];
    let matches = 0;
    if (sought === '' && !whole) return { changes, matches };
    for (const row of scope.value === 'selection' ? view.selectedRows() : view.lines) {
      for (let column = left; column <= right; column++) {
        const value = sheet.value({ row, column });
        if (typeof value !== 'string') continue;
        const text = shownText(value, sheet.outline.columns[column]);
        const found = text.match(pattern);
        if (!found || sheet.whyReadOnly({ row, column })) continue;
        // A part of true or false is not what anyone is looking for.
        if (sheet.outline.columns[column]?.kind === 'boolean' && found[0] !== text) continue;
        matches += found.length;
        changes.push([row, column, text.replace(pattern, () => replacement)]);
      }
    }
    return { changes, matches };
  }

  function count(): CellChange[] {
    const { changes, matches } = find();
    shown = `Found ${counted(matches, 'time')} in ${counted(changes.length, 'cell')}.`;
    byId('replace-count').textContent = shown;
    byId('replace-stage', HTMLButtonElement).disabled = changes.length === 0;
    return changes;
  }

  scope.value =
    view.topLeft.line === view.bottomRight.line && view.topLeft.column === view.bottomRight.column
      ? 'all'
      : 'selection';
  byId('replace').oninput = count;
  count();
  openDialog('replace', async () => {
    const promised = shown;
    const changes = count();
    if (shown !== promised) return 'The rows have changed meanwhile. Check the count, and try again.';
    void staging.set(changes);
    say('info', `Replaced in ${counted(changes.length, 'cell')}.`, 'Ctrl+Z takes it back.');
    return undefined;
  });
}
