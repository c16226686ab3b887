import { byId } from './dom.js';
import { editLarge, prefersLargeEditor } from './large-editor.js';
import { say } from './messages.js';
import type { Picker, PickerHost } from './picker.js';
import type { Sheet } from './sheet.js';
import type { Staging, Typing } from './staging.js';
import type { Table } from './table.js';
import { textOf } from './values.js';
import type { View } from './view.js';

interface Session extends Typing, PickerHost {
  /** Begun by typing over the cell, so the arrow keys leave it, as they do in a spreadsheet. */
  readonly overtyping: boolean;
  touched: boolean;
}

/**
 * Edits a cell in place. The one textarea always has the grid's focus, unseen until it is
 * typed into, so no first character is lost, whether it comes from a key, a dead key or an IME.
 */
export class Editor {
  readonly input = byId('cell-input', HTMLTextAreaElement);
  readonly #sheet: Sheet;
  readonly #view: View;
  readonly #table: Table;
  readonly #staging: Staging;
  readonly #picker: Picker;
  #session: Session | undefined;
  #held = false;

  constructor(sheet: Sheet, view: View, table: Table, staging: Staging, picker: Picker) {
    this.#sheet = sheet;
    this.#view = view;
    this.#table = table;
    this.#staging = staging;
    this.#picker = picker;
    this.input.addEventListener('input', () => this.#onInput());
    this.input.addEventListener('blur', ({ relatedTarget }) => {
      // A switch to another window leaves the textarea active, and the typing open.
      if (document.activeElement !== this.input && !picker.holds(relatedTarget)) this.commit();
    });
    const position = (): void => this.#position();
    table.addEventListener('move', position);
    for (const source of [view, sheet]) source.addEventListener('change', position);
  }

  get mode(): 'idle' | 'held' | 'overtyping' | 'editing' {
    if (this.#held) return 'held';
    if (!this.#session) return 'idle';
    return this.#session.overtyping ? 'overtyping' : 'editing';
  }

  /** Opens the cursor's cell with its value, in whichever editor suits that. */
  open(): void {
    const cell = this.#view.cellAt(this.#view.cursor);
    const column = cell && this.#sheet.outline.columns[cell.column];
    if (!cell || !column || this.#session) return;
    const text = textOf(this.#sheet.value(cell));
    if (prefersLargeEditor(column, text)) return void this.openLarge();
    const session = this.#begin(false);
    if (!session) return;
    this.input.value = text;
    this.#position();
    // What is typed into a list replaces the value.
    if (this.#picker.show(session, false)) this.input.select();
  }

  /** Opens the cursor's cell as if its value had been typed away. */
  openCleared(): void {
    this.#onInput();
  }

  breakLine(): void {
    this.input.setRangeText('\n', this.input.selectionStart, this.input.selectionEnd, 'end');
    this.#onInput();
  }

  async openLarge(): Promise<void> {
    const session = this.#session;
    const cell = session?.cell ?? this.#view.cellAt(this.#view.cursor);
    const column = cell && this.#sheet.outline.columns[cell.column];
    if (!cell || !column) return;
    const opened = session ? session.opened : this.#sheet.value(cell);
    const text = session ? this.input.value : textOf(opened);
    const whyReadOnly = session ? undefined : this.#sheet.whyReadOnly(cell);
    const choices = this.#sheet.schema?.choices[cell.column] ?? [];
    const touched = session?.touched ?? false;
    this.cancel();
    const edited = await editLarge({ row: cell.row, column, text, touched, whyReadOnly, choices });
    if (edited !== undefined) this.#staging.typed({ cell, opened }, edited);
  }

  commit(): void {
    const session = this.#session;
    if (!session) return;
    const text = this.input.value;
    const { choice } = this.#picker;
    this.cancel();
    if (choice) this.#staging.chosen(session, choice);
    else if (session.touched) this.#staging.typed(session, text);
  }

  cancel(): void {
    if (this.#session) this.#picker.close();
    this.#session = undefined;
    this.input.value = '';
    this.#position();
  }

  /** Keeps what is typed while the cursor waits for a new row, so that it does not land in the old one. */
  async holdUntil(moved: Promise<boolean>): Promise<void> {
    this.commit();
    this.#held = true;
    const arrived = await moved;
    this.#held = false;
    if (arrived && this.input.value !== '') this.#onInput();
    else this.cancel();
  }

  #onInput(): void {
    if (this.#held) return;
    const session = this.#session ?? this.#begin(true);
    if (session) session.touched = true;
    else this.input.value = '';
    this.#position();
    if (session) this.#picker.show(session, true);
  }

  #begin(overtyping: boolean): Session | undefined {
    const { cursor } = this.#view;
    const cell = this.#view.cellAt(cursor);
    if (!cell) return undefined;
    const reason = this.#sheet.whyReadOnly(cell);
    if (reason) {
      say('info', 'This cell is read-only.', reason);
      return undefined;
    }
    this.#view.select(cursor);
    this.#table.reveal(cursor);
    const opened = this.#sheet.value(cell);
    this.#session = { cell, opened, overtyping, touched: false, input: this.input, commit: () => this.commit() };
    return this.#session;
  }

  #position(): void {
    const { input } = this;
    const target = this.#table.cellAt(this.#view.cursor);
    const cell = this.#session?.cell;
    input.classList.toggle('open', cell !== undefined);
    // A screen reader follows the cursor through this, and reads the textarea itself while it is open.
    if (target && !cell) input.setAttribute('aria-activedescendant', target.id);
    else if (!this.#picker.isOpen) input.removeAttribute('aria-activedescendant');
    input.ariaLabel = cell ? `${this.#sheet.outline.columns[cell.column]?.name}, row ${cell.row}` : 'Cell';
    if (!target || !cell) return;

    const frame = this.#table.element.getBoundingClientRect();
    const box = target.getBoundingClientRect();
    input.style.width = `${box.width}px`;
    input.style.height = `${box.height}px`;
    input.style.height = `${Math.max(box.height, input.scrollHeight)}px`;
    input.style.left = `${Math.max(0, Math.min(box.left - frame.left, frame.width - input.offsetWidth))}px`;
    input.style.top = `${Math.max(0, Math.min(box.top - frame.top, frame.height - input.offsetHeight))}px`;
    this.#picker.position();
  }
}
