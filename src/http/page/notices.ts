import { button, byId, counted, element } from './dom.js';
import { message } from './messages.js';
import type { Page } from './page.js';
import type { CellId } from './sheet.js';

const LISTED_MISTAKES = 3;

/** What the user should know before they apply: mistakes, consequences, and how to apply with no connection. */
export function bindNotices(page: Page): void {
  const { sheet, checks } = page;

  /** Drawing the same notice again would make a screen reader repeat it. */
  function show(id: string, notice: HTMLElement | undefined): void {
    const place = byId(id);
    if (place.textContent !== (notice?.textContent ?? '')) place.replaceChildren(notice ?? '');
  }

  function mistake(cell: CellId): HTMLElement {
    const go = (): void => {
      page.showCell(cell.row, cell.column);
      page.focus();
    };
    const where = `row ${cell.row}, ${sheet.outline.columns[cell.column]?.name}`;
    return element('span', '', button(go, 'quiet', where), checks.mistake(cell)?.message ?? '');
  }

  sheet.onCellsChange(() => {
    const { mistakes } = checks;
    const { applyWith } = sheet.summary;
    const consequences = sheet.review?.consequences ?? [];
    const title = `${counted(mistakes.length, 'value')} will be rejected`;
    show('mistakes', mistakes[0] && message('error', title, ...mistakes.slice(0, LISTED_MISTAKES).map(mistake)));
    show('consequences', consequences.length > 0 ? message('warning', 'Before you apply', ...consequences) : undefined);
    const how = 'You can go on staging here. To apply, run this in your database client:';
    const unheld = applyWith !== undefined && !sheet.ended;
    show(
      'unheld',
      unheld ? message('info', 'No connection holds this edit', how, element('code', '', applyWith)) : undefined,
    );
  });
}
