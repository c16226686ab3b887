import type { Change, Outcome } from '../protocol.js';
import { refusalOf } from './api.js';
import { openDialog } from './dialogs.js';
import { byId, counted } from './dom.js';
import { say, sayRefusal } from './messages.js';
import type { Page } from './page.js';

/** Stages what the server computes for each selected cell. */
export function openExpression(page: Page): void {
  const { sheet, view } = page;
  const rows = view.selectedRows().filter((row) => sheet.rows.get(row)?.staged !== 'deleted');
  const selected = [...sheet.outline.columns.entries()].slice(view.topLeft.column, view.bottomRight.column + 1);
  const columns = selected.map(([index]) => index);
  const names = selected.map(([, { name }]) => name).join(', ');
  byId('expression-title').textContent = `Set ${names} in ${counted(rows.length, 'row')}`;
  openDialog('expression', () => {
    const expression = byId('expression-text', HTMLInputElement).value;
    return attempt(page, { kind: 'compute', rows, columns, expression }, 'The values are staged.');
  });
}

export async function duplicateRows(page: Page): Promise<void> {
  const rows = page.view.selectedRows();
  if (rows.length === 0) return;
  try {
    const outcome = await page.outbox.send({ kind: 'duplicate', rows });
    page.staging.added(outcome.newRows ?? []);
    page.showCell(outcome.newRows?.[0] ?? 0);
    report(`Staged ${counted(rows.length, 'new row')}.`, outcome);
  } catch (error) {
    sayRefusal(`Could not duplicate ${counted(rows.length, 'row')}.`, refusalOf(error));
  }
}

export function openImport(page: Page): void {
  const chooser = byId('import-file', HTMLInputElement);
  chooser.value = '';
  openDialog('import', async () => {
    const file = chooser.files?.[0];
    const text = file && (await readText(file));
    if (text === undefined) return 'The file is not in UTF-8. Save it as "CSV UTF-8", and try again.';
    const format = /\.tsv$/i.test(file?.name ?? '') ? 'tsv' : 'csv';
    const append = byId('import-append', HTMLInputElement).checked;
    return attempt(page, { kind: 'load', format, append, text }, `Loaded ${file?.name}.`);
  });
}

/** Spreadsheets save "Unicode text" in UTF-16, with a byte-order mark. */
async function readText(file: File): Promise<string | undefined> {
  try {
    const bytes = new Uint8Array(await file.arrayBuffer());
    const encoding = bytes[0] === 0xff ? 'utf-16le' : bytes[0] === 0xfe ? 'utf-16be' : 'utf-8';
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    return undefined;
  }
}

/** Returns the reason if the change is refused. */
async function attempt({ outbox }: Page, change: Change, done: string): Promise<string | undefined> {
  try {
    report(done, await outbox.send(change));
    return undefined;
  } catch (error) {
    const { message, detail, hint } = refusalOf(error);
    return [message, detail, hint].filter(Boolean).join('\n');
  }
}

function report(title: string, { warnings = [] }: Outcome): void {
  say(warnings.length > 0 ? 'warning' : 'info', title, ...warnings);
}
