import { bindDialogs } from './dialogs.js';
import { byId } from './dom.js';
import { bindFooter } from './footer.js';
import { bindGrid } from './grid.js';
import { hasEnded, showContact, showOutline } from './header.js';
import { bindKeyboard } from './keyboard.js';
import { bindMouse } from './mouse.js';
import { bindNotices } from './notices.js';
import { Page } from './page.js';
import { Sheet } from './sheet.js';
import { bindSqlPane } from './sql-pane.js';
import { type Contact, followEdit, type Update } from './stream.js';
import { Table } from './table.js';
import { bindToolbar } from './toolbar.js';
import { bindUnsent } from './unsent.js';
import { columnWidths } from './widths.js';

const BINDINGS = [bindGrid, bindKeyboard, bindMouse, bindToolbar, bindFooter, bindSqlPane, bindNotices, bindUnsent];

let page: Page | undefined;

function draw(update: Update): void {
  const sheet = new Sheet(update);
  showOutline(sheet.outline);
  page = new Page(sheet, new Table(byId('grid'), columnWidths(sheet)));
  for (const bind of BINDINGS) bind(page);
  void page.readSchema();
  sheet.changed();
  page.focus();
}

function onContact(contact: Contact, reason?: string): void {
  showContact(contact, reason);
  if (!page || !hasEnded(contact)) return;
  page.sheet.ended = true;
  page.sheet.changed();
}

bindDialogs();
followEdit((update) => (page ? page.take(update) : draw(update)), onContact);
