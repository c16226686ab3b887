import { bindFooter } from './footer.js';
import { drawGrid } from './grid.js';
import { hasEnded, showContact, showOutline } from './header.js';
import { bindKeyboard } from './keyboard.js';
import { bindMouse } from './mouse.js';
import { Page } from './page.js';
import { Sheet } from './sheet.js';
import { bindSqlPane } from './sql-pane.js';
import { type Contact, followEdit, type Update } from './stream.js';
import { bindToolbar } from './toolbar.js';
import { bindUnsent } from './unsent.js';
import { View } from './view.js';

let model: { readonly sheet: Sheet; readonly view: View } | undefined;

async function draw(sheet: Sheet, view: View): Promise<void> {
  showOutline(sheet.outline);
  const page = new Page(sheet, view, await drawGrid(sheet, view));
  for (const bind of [bindKeyboard, bindMouse, bindToolbar, bindFooter, bindSqlPane, bindUnsent]) bind(page);
  sheet.changed();
  page.editor.focus();
}

function onUpdate(update: Update): void {
  if (model) {
    model.sheet.take(update);
    model.view.follow(update.rows, update.summary.removed);
    model.sheet.changed();
  } else {
    const sheet = new Sheet(update);
    model = { sheet, view: new View(sheet) };
    void draw(sheet, model.view);
  }
}

function onContact(contact: Contact): void {
  showContact(contact);
  if (!model || !hasEnded(contact)) return;
  model.sheet.ended = true;
  model.sheet.changed();
}

followEdit(onUpdate, onContact);
