import { Database } from './database.js';
import { Editor } from './editor.js';
import { Outbox } from './outbox.js';
import type { Sheet } from './sheet.js';
import { Staging } from './staging.js';
import type { Table } from './table.js';
import type { View } from './view.js';

/** The parts that keys and buttons act on, and the actions that take more than one of them. */
export class Page {
  readonly sheet: Sheet;
  readonly view: View;
  readonly table: Table;
  readonly outbox: Outbox;
  readonly staging: Staging;
  readonly database: Database;
  readonly editor: Editor;

  constructor(sheet: Sheet, view: View, table: Table) {
    this.sheet = sheet;
    this.view = view;
    this.table = table;
    this.outbox = new Outbox(sheet);
    this.staging = new Staging(sheet, view, this.outbox);
    this.database = new Database(sheet, this.outbox, (row, column) => this.showCell(row, column));
    this.editor = new Editor(sheet, view, table, this.staging);
  }

  /** Leaves the cursor alone while the user is typing. */
  showCell(row: number, column?: number): void {
    if (this.editor.mode === 'editing' || this.editor.mode === 'overtyping') return;
    this.view.selectCell(row, column);
    this.table.reveal(this.view.cursor);
  }

  addRow(): void {
    this.editor.commit();
    const firstWritable = this.sheet.outline.columns.findIndex((column) => !column.readOnly);
    const moved = this.staging.addRow().then((row) => {
      if (row !== undefined) this.showCell(row, firstWritable);
      return row !== undefined;
    });
    void this.editor.holdUntil(moved);
  }

  /** Open typing is only staged, since its SQL has not been shown yet. */
  async apply(): Promise<void> {
    this.editor.commit();
    if (await this.database.apply()) this.staging.forgetSteps();
  }
}
