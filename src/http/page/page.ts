import { Checks } from './checks.js';
import { Database } from './database.js';
import { Editor } from './editor.js';
import { Form } from './form.js';
import { Labels } from './labels.js';
import { Lookups } from './lookups.js';
import { Outbox } from './outbox.js';
import { Picker } from './picker.js';
import { Reviewer } from './review.js';
import type { Sheet } from './sheet.js';
import { sorter } from './sorting.js';
import { Staging } from './staging.js';
import type { Update } from './stream.js';
import type { Table } from './table.js';
import { View } from './view.js';

/** The parts that keys and buttons act on, and the actions that take more than one of them. */
export class Page {
  readonly sheet: Sheet;
  readonly view: View;
  readonly table: Table;
  readonly lookups = new Lookups();
  readonly checks: Checks;
  readonly labels: Labels;
  readonly reviewer: Reviewer;
  readonly outbox: Outbox;
  readonly staging: Staging;
  readonly database: Database;
  readonly picker: Picker;
  readonly editor: Editor;
  readonly form: Form;
  readonly sort: (column: number) => Promise<void>;

  constructor(sheet: Sheet, table: Table) {
    this.sheet = sheet;
    this.view = new View(sheet);
    this.table = table;
    this.checks = new Checks(sheet, this.lookups);
    this.labels = new Labels(sheet, this.checks, this.lookups);
    this.reviewer = new Reviewer(sheet, this.lookups);
    this.outbox = new Outbox(sheet);
    this.staging = new Staging(sheet, this.view, this.outbox);
    this.database = new Database(sheet, this.outbox, this);
    this.picker = new Picker(sheet, this.lookups);
    this.editor = new Editor(sheet, this.view, table, this.staging, this.picker);
    this.form = new Form(this);
    this.sort = sorter(this);
  }

  get isTyping(): boolean {
    return this.editor.mode === 'editing' || this.editor.mode === 'overtyping' || this.form.isTyping;
  }

  take(update: Update): void {
    const changed = this.sheet.take(update);
    // Stored rows come anew after an apply or a refresh, and so may their parents.
    if (update.rows.some(({ staged }) => staged !== 'inserted')) this.labels.forget();
    this.view.follow(changed, update.summary.removed);
    this.checks.follow(changed);
    void this.reviewer.follow();
    this.sheet.changed();
  }

  /** Reads the catalog, and drops what was looked up before. */
  async readSchema(): Promise<void> {
    const { sheet } = this;
    this.checks.forget();
    void this.reviewer.follow();
    sheet.schema = (await this.lookups.whenFree({ kind: 'schema' }, () => !sheet.ended)) ?? sheet.schema;
    this.labels.forget();
    sheet.learnt();
  }

  /** Stages whatever is being typed. */
  commit(): void {
    this.editor.commit();
    this.form.commit();
  }

  focus(): void {
    this.form.focus();
  }

  /** Leaves the cursor alone while the user is typing. */
  showCell(row: number, column?: number): void {
    if (this.isTyping) return;
    this.view.selectCell(row, column);
    this.table.reveal(this.view.cursor);
    if (this.form.isOpen) this.focus();
  }

  addRow(): void {
    this.commit();
    const firstWritable = this.sheet.outline.columns.findIndex((column) => !column.readOnly);
    const moved = this.staging.addRow().then((row) => {
      if (row !== undefined) this.showCell(row, firstWritable);
      return row !== undefined;
    });
    void this.editor.holdUntil(moved);
  }

  /** Open typing is only staged, since its SQL has not been shown yet. */
  async apply(): Promise<void> {
    this.commit();
    if (await this.database.apply()) this.staging.forgetSteps();
  }
}
