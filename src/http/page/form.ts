import { type GridColumn, USE_DEFAULT } from '../protocol.js';
import { type CellFacts, describeColumn, labelNodes, nameNodes, valueNodes, valueText } from './cells.js';
import { byId, chord, element } from './dom.js';
import type { Editor } from './editor.js';
import type { Picker, PickerHost } from './picker.js';
import type { Staging, Typing } from './staging.js';
import { textOf } from './values.js';
import type { View } from './view.js';

const MOST_LINES = 8;

interface Parts extends CellFacts {
  readonly view: View;
  readonly staging: Staging;
  readonly picker: Picker;
  readonly editor: Editor;
}

interface Field {
  readonly input: HTMLTextAreaElement;
  readonly note: HTMLElement;
}

/** The cursor's row as a field for each column, in the grid's place. The cursor follows the focus. */
export class Form {
  readonly #parts: Parts;
  readonly #section = byId('form');
  #fields: readonly Field[] = [];
  #session: (Typing & PickerHost & { touched: boolean }) | undefined;

  constructor(parts: Parts) {
    this.#parts = parts;
    parts.sheet.onCellsChange(() => this.#paint());
    parts.view.addEventListener('change', () => this.#paint());
    byId('fields').addEventListener('scroll', () => parts.picker.position());
    byId('previous-row').addEventListener('click', () => this.#step(-1, 0));
    byId('next-row').addEventListener('click', () => this.#step(1, 0));
  }

  get isOpen(): boolean {
    return !this.#section.hidden;
  }

  get isTyping(): boolean {
    return this.#session !== undefined;
  }

  toggle(): void {
    const { sheet, editor } = this.#parts;
    editor.commit();
    this.commit();
    if (this.#fields.length === 0) this.#fields = sheet.outline.columns.map((column, at) => this.#field(column, at));
    this.#section.hidden = this.isOpen;
    byId('frame').classList.toggle('form', this.isOpen);
    byId('show-form').ariaPressed = String(this.isOpen);
    this.#paint();
    this.focus();
  }

  /** Gives the focus to the cursor's field, or to the grid while the form is closed. */
  focus(): void {
    const { view, editor } = this.#parts;
    if (this.isOpen) this.#fields[view.cursor.column]?.input.focus();
    else editor.input.focus({ preventScroll: true });
  }

  commit(): void {
    const { picker, staging } = this.#parts;
    const session = this.#session;
    if (!session) return;
    const [text, choice] = [session.input.value, picker.choice];
    this.#cancel();
    if (choice) staging.chosen(session, choice);
    else if (session.touched) staging.typed(session, text);
  }

  #cancel(): void {
    this.#session = undefined;
    this.#parts.picker.close();
    this.#paint();
  }

  #field(column: GridColumn, index: number): Field {
    const { view, picker } = this.#parts;
    const input = Object.assign(element('textarea', ''), { id: `field-${index}`, spellcheck: false });
    const note = Object.assign(element('p', 'note'), { id: `note-${index}` });
    const name = element('span', 'name', ...nameNodes(column));
    const label = element('label', '', name, ' ', element('span', 'type', describeColumn(column)));
    label.htmlFor = input.id;
    input.setAttribute('aria-describedby', note.id);
    input.setAttribute('aria-controls', 'options');
    input.addEventListener('focus', () => view.select({ ...view.cursor, column: index }));
    input.addEventListener('input', () => this.#edit(input, index, true));
    input.addEventListener('click', () => picker.isOpen || this.#edit(input, index, false));
    input.addEventListener('keydown', (event) => this.#onKey(event, input, index));
    input.addEventListener('blur', ({ relatedTarget }) => {
      if (document.activeElement !== input && !picker.holds(relatedTarget)) this.commit();
    });
    byId('fields').append(element('div', 'field', label, input, note));
    return { input, note };
  }

  #edit(input: HTMLTextAreaElement, column: number, typed: boolean): void {
    const { sheet, view, picker } = this.#parts;
    const cell = view.cellAt({ ...view.cursor, column });
    if (!cell || input.readOnly) return;
    this.#session ??= { cell, opened: sheet.value(cell), touched: false, input, commit: () => this.commit() };
    this.#session.touched ||= typed;
    fitLines(input);
    picker.show(this.#session, typed);
    if (!this.#session.touched && !picker.isOpen) this.#session = undefined;
  }

  #onKey(event: KeyboardEvent, input: HTMLTextAreaElement, column: number): void {
    const { picker, staging, editor } = this.#parts;
    const afterTyping = (action: () => unknown) => (): void => {
      this.commit();
      action();
    };
    const keys: Readonly<Record<string, () => void>> = {
      Enter: () => this.#step(0, 1),
      'Shift+Enter': () => this.#step(0, -1),
      PageDown: () => this.#step(1, 0),
      PageUp: () => this.#step(-1, 0),
      Escape: () => (this.#session ? this.#cancel() : this.toggle()),
      'Alt+ArrowDown': () => this.#edit(input, column, false),
      'Alt+Delete': afterTyping(() => staging.fill(null)),
      'Ctrl+Delete': afterTyping(() => staging.fill(USE_DEFAULT)),
      'Ctrl+Enter': afterTyping(() => editor.openLarge()),
      'Alt+Enter': () => {
        if (!input.readOnly) input.setRangeText('\n', input.selectionStart, input.selectionEnd, 'end');
        this.#edit(input, column, true);
      },
    };
    if (event.isComposing) return;
    const key = chord(event);
    // The list that follows the fields would take the focus.
    if (key.endsWith('Tab')) this.commit();
    const action = picker.takes(key) ? () => {} : keys[key];
    if (action) event.preventDefault();
    action?.();
  }

  #step(down: number, across: number): void {
    const { view } = this.#parts;
    this.commit();
    view.select({ line: view.cursor.line + down, column: view.cursor.column + across });
    if (across !== 0) this.focus();
  }

  #paint(): void {
    const { sheet, view, checks, labels } = this.#parts;
    if (!this.isOpen) return;
    const row = this.#session?.cell.row ?? view.lines[view.cursor.line];
    const staged = sheet.rows.get(row ?? 0)?.staged;
    byId('form-title').textContent = row === undefined ? 'No row' : `Row ${row}${staged ? `, ${staged}` : ''}`;
    byId('fields').hidden = row === undefined;
    if (row === undefined) return;
    this.#fields.forEach(({ input, note }, column) => {
      if (input === this.#session?.input) return;
      const cell = { row, column };
      const [value, oldValue, mistake] = [sheet.value(cell), sheet.oldValue(cell), checks.mistake(cell)];
      // Setting the same text again would lose the caret.
      if (input.value !== textOf(value)) input.value = textOf(value);
      input.placeholder = value === '' ? 'empty' : typeof value === 'string' ? '' : valueText(value);
      input.readOnly = sheet.whyReadOnly(cell) !== undefined;
      input.ariaInvalid = mistake || sheet.isUnsent(cell) ? 'true' : null;
      input.classList.toggle('changed', oldValue !== undefined);
      fitLines(input);
      const was = oldValue === undefined ? [] : [element('span', '', 'was ', ...valueNodes(oldValue))];
      note.replaceChildren(
        ...(mistake ? [element('span', 'problem', mistake.message)] : labelNodes(labels.of(cell))),
        ...was,
      );
    });
  }
}

function fitLines(input: HTMLTextAreaElement): void {
  input.rows = input.value.split('\n', MOST_LINES).length;
}
