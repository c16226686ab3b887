import type { CellValue } from '../protocol.js';
import { valueText } from './cells.js';
import { byId } from './dom.js';
import { editLarge, isJson } from './large-editor.js';
import { restoreLineBreaks } from './line-breaks.js';
import { say } from './messages.js';
import type { CellId, Sheet } from './sheet.js';
import type { Staging } from './staging.js';
import type { Table } from './table.js';
import type { View } from './view.js';

/** Longer values open in the large editor. */
const LONGEST_IN_PLACE = 120;

interface Session {
  /** Not a place: the text must reach this row whatever moves in the meantime. */
  readonly cell: CellId;
  readonly opened: CellValue;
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
  #session: Session | undefined;
  #held = false;

  constructor(sheet: Sheet, view: View, table: Table, staging: Staging) {
    this.#sheet = sheet;
    this.#view = view;
    this.#table = table;
    this.#staging = staging;
    this.input.addEventListener('input', () => this.#onInput());
    // A switch to another window leaves the textarea active, and the typing open.
    this.input.addEventListener('blur', () => document.activeElement !== this.input && this.commit());
    const position = (): void => this.#position();
    table.addEventListener('move', position);
    for (const source of [view, sheet]) source.addEventListener('change', position);
  }

  get mode(): 'idle' | 'held' | 'overtyping' | 'editing' {
    if (this.#held) return 'held';
    if (!this.#session) return 'idle';
    return this.#session.overtyping ? 'overtyping' : 'editing';
  }

  focus(): void {
    this.input.focus({ preventScroll: true });
  }

  /** Opens the cursor's cell with its value, in whichever editor suits that. */
  open(): void {
    const cell = this.#view.cellAt(this.#view.cursor);
    if (!cell || this.#session) return;
    const text = textOf(this.#sheet.value(cell));
    const column = this.#sheet.outline.columns[cell.column];
    if (text.length > LONGEST_IN_PLACE || /[\r\n]/.test(text) || (column && isJson(column))) void this.openLarge();
    else if (this.#begin(false)) this.input.value = text;
    this.#position();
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
    this.cancel();
    const edited = await editLarge({ row: cell.row, column, text, touched: session?.touched ?? false, whyReadOnly });
    if (edited !== undefined) this.#stage(cell, opened, edited);
    this.focus();
  }

  commit(): void {
    const session = this.#session;
    const text = this.input.value;
    if (!session) return;
    this.cancel();
    if (session.touched) this.#stage(session.cell, session.opened, text);
  }

  cancel(): void {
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
    this.#session = { cell, opened: this.#sheet.value(cell), overtyping, touched: false };
    return this.#session;
  }

  #stage(cell: CellId, opened: CellValue, text: string): void {
    const value = restoreLineBreaks(textOf(opened), text);
    const current = this.#sheet.value(cell);
    if (value === opened) return;
    this.#staging.typed([cell.row, cell.column, value]);
    if (current !== opened && current !== value && this.#sheet.rows.has(cell.row)) {
      say(
        'warning',
        'The cell changed while you typed.',
        `Yours replaces ${valueText(current)}. Ctrl+Z takes it back.`,
      );
    }
  }

  #position(): void {
    const { input } = this;
    const target = this.#table.cellAt(this.#view.cursor);
    const cell = this.#session?.cell;
    input.classList.toggle('open', cell !== undefined);
    // A screen reader follows the cursor through this, and reads the textarea itself while it is open.
    if (target && !cell) input.setAttribute('aria-activedescendant', target.id);
    else input.removeAttribute('aria-activedescendant');
    input.ariaLabel = cell ? `${this.#sheet.outline.columns[cell.column]?.name}, row ${cell.row}` : 'Cell';
    if (!target || !cell) return;

    const frame = this.#table.element.getBoundingClientRect();
    const box = target.getBoundingClientRect();
    input.style.width = `${box.width}px`;
    input.style.height = `${box.height}px`;
    input.style.height = `${Math.max(box.height, input.scrollHeight)}px`;
    input.style.left = `${Math.max(0, Math.min(box.left - frame.left, frame.width - input.offsetWidth))}px`;
    input.style.top = `${Math.max(0, Math.min(box.top - frame.top, frame.height - input.offsetHeight))}px`;
  }
}

function textOf(value: CellValue): string {
  return typeof value === 'string' ? value : '';
}
