import type { CellChange } from '../protocol.js';
import { labelNodes, valueNodes } from './cells.js';
import { showDatePicker } from './date-picker.js';
import { byId, chord, element } from './dom.js';
import type { Lookups } from './lookups.js';
import { fixedOptions, type Options, parentOptions } from './options.js';
import type { CellId, Sheet } from './sheet.js';

const NO_OPTIONS: Options = { options: [], active: -1, note: '' };
const GAP = 4;

/** The text box that the picker stands beside: the grid's, or one of the form's. */
export interface PickerHost {
  readonly input: HTMLTextAreaElement;
  readonly cell: CellId;
  commit(): void;
}

/** Offers what suits a cell's type beside its text: a list, a search of the parent table, or a date and a time. */
export class Picker {
  readonly #sheet: Sheet;
  readonly #lookups: Lookups;
  readonly #box = byId('picker');
  readonly #list = byId('options');
  #host: PickerHost | undefined;
  #offered = NO_OPTIONS;
  #search: AbortController | undefined;
  /** The user asked for the first option before the search had answered. */
  #wantsFirst = false;
  #dateControl: HTMLElement | undefined;

  constructor(sheet: Sheet, lookups: Lookups) {
    this.#sheet = sheet;
    this.#lookups = lookups;
    this.#list.addEventListener('mousedown', (event) => event.preventDefault());
    this.#box.addEventListener('keydown', (event) => this.#onOwnKey(event));
    this.#box.addEventListener('focusout', ({ relatedTarget }) => {
      const left = document.hasFocus() && relatedTarget !== this.#host?.input && !this.holds(relatedTarget);
      if (left) this.#host?.commit();
    });
  }

  get isOpen(): boolean {
    return this.#host !== undefined;
  }

  /** What the highlighted option would stage. */
  get choice(): readonly CellChange[] | undefined {
    return this.#offered.options[this.#offered.active]?.changes;
  }

  holds(target: EventTarget | null): boolean {
    return target instanceof Node && this.#box.contains(target);
  }

  /** Opens, or follows the text. Returns whether it offers a list. */
  show(host: PickerHost, typed: boolean): boolean {
    const { input, cell } = host;
    const kind = this.#sheet.outline.columns[cell.column]?.kind;
    const fixed = fixedOptions(this.#sheet, cell, typed ? input.value : undefined);
    const reference = this.#sheet.referenceOf(cell.column);
    const dated = !reference && (kind === 'date' || kind === 'time' || kind === 'timestamp');
    if (!fixed && !reference && !dated) return false;

    this.#host = host;
    this.#box.hidden = false;
    byId('picker-when').hidden = !dated;
    if (dated) {
      // A change that came from the picker must not reset the control that the user is in.
      if (!this.holds(document.activeElement))
        this.#dateControl = showDatePicker(kind, input.value, (text) => write(input, text));
      this.#offer({ ...NO_OPTIONS, note: 'Alt+↓ moves here.' });
    } else if (fixed) {
      this.#offer(fixed);
    } else if (reference) {
      this.#search?.abort();
      this.#search = new AbortController();
      const { signal } = this.#search;
      this.#wantsFirst = false;
      this.#offer({ ...this.#offered, active: -1, note: 'Searching…' });
      void parentOptions(this.#lookups, reference, cell.row, typed ? input.value : '', signal).then((found) => {
        if (signal.aborted) return;
        this.#search = undefined;
        this.#offer(this.#wantsFirst ? { ...found, active: 0 } : found);
      });
    }
    return !dated;
  }

  close(): void {
    const host = this.#host;
    if (!host) return;
    this.#search?.abort();
    this.#offer(NO_OPTIONS);
    this.#host = this.#search = this.#dateControl = undefined;
    if (this.holds(document.activeElement)) host.input.focus({ preventScroll: true });
    this.#box.hidden = true;
  }

  /** Takes a key from the host's text box, and says whether it has. */
  takes(key: string): boolean {
    if (!this.#host) return false;
    if (this.#dateControl) {
      if (key === 'Alt+ArrowDown') this.#dateControl.focus();
      return key === 'Alt+ArrowDown';
    }
    if (key !== 'ArrowDown' && key !== 'ArrowUp') return false;
    const { options, active } = this.#offered;
    const next = key === 'ArrowDown' ? Math.min(active + 1, options.length - 1) : Math.max(active - 1, -1);
    if (this.#search) this.#wantsFirst = key === 'ArrowDown';
    else this.#offer({ ...this.#offered, active: next });
    return true;
  }

  /** Under the text box, or over it where there is no room. */
  position(): void {
    const beside = this.#host?.input.getBoundingClientRect();
    if (!beside) return;
    const { style, offsetWidth, offsetHeight } = this.#box;
    const fitsBelow = beside.bottom + GAP + offsetHeight <= innerHeight;
    style.top = `${fitsBelow ? beside.bottom + GAP : Math.max(0, beside.top - GAP - offsetHeight)}px`;
    style.left = `${Math.max(0, Math.min(beside.left, innerWidth - offsetWidth - GAP))}px`;
  }

  #offer(offered: Options): void {
    const { options, active, note } = offered;
    if (options !== this.#offered.options) {
      this.#list.replaceChildren(
        ...options.map(({ text, label }, index) => {
          const item = element('div', '', ...valueNodes(text), ...labelNodes(label));
          Object.assign(item, { role: 'option', id: `option-${index}` });
          item.addEventListener('click', () => {
            this.#offer({ ...this.#offered, active: index });
            this.#host?.commit();
          });
          return item;
        }),
      );
    }
    this.#offered = offered;
    this.#list.hidden = options.length === 0;
    byId('picker-note').textContent = note;
    for (const [index, item] of [...this.#list.children].entries()) item.ariaSelected = String(index === active);
    const item = this.#list.children[active];
    if (item) this.#host?.input.setAttribute('aria-activedescendant', item.id);
    else this.#host?.input.removeAttribute('aria-activedescendant');
    this.position();
    item?.scrollIntoView({ block: 'nearest' });
  }

  #onOwnKey(event: KeyboardEvent): void {
    const key = chord(event);
    if (event.target === this.#list && this.takes(key)) event.preventDefault();
    if (key !== 'Enter' && key !== 'Escape') return;
    event.preventDefault();
    if (key === 'Enter') this.#host?.commit();
    else this.#host?.input.focus({ preventScroll: true });
  }
}

/** As if it had been typed. */
function write(input: HTMLTextAreaElement, text: string): void {
  input.value = text;
  input.dispatchEvent(new Event('input'));
}
