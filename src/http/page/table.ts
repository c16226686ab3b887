import { element } from './dom.js';
import type { Place } from './view.js';

const ROW_HEIGHT = 28;
/** Rows drawn beyond each edge, since the browser scrolls before the page can draw. */
const MARGIN_ROWS = 5;
const NARROWEST_COLUMN = 48;

export interface RowElements {
  readonly row: HTMLElement;
  readonly heading: HTMLElement;
  readonly cells: readonly HTMLElement[];
}

/** A blank table of any length: one screenful of rows, moved to wherever the user scrolls. Dispatches `move`. */
export class Table extends EventTarget {
  readonly element: HTMLElement;
  /** The first is over the row numbers. */
  readonly headers: readonly HTMLElement[];
  /** From the top. They stand for the lines from `firstLine` on. */
  rows: RowElements[] = [];
  firstLine = 0;
  readonly #head: HTMLElement;
  readonly #body = part('rowgroup', 'body');
  readonly #widths: number[];
  #lineCount = 0;

  /** `widths` are in pixels, with that of the row numbers first. */
  constructor(grid: HTMLElement, widths: readonly number[]) {
    super();
    this.element = grid;
    this.#widths = [...widths];
    this.headers = widths.map((_, index) => part('columnheader', index === 0 ? 'row-number' : ''));
    this.headers.slice(1).forEach((header, column) => void header.append(this.#resizer(column)));
    this.#head = part('row', 'head', ...this.headers);
    this.#head.ariaRowIndex = '1';
    grid.replaceChildren(this.#head, this.#body);
    grid.addEventListener('scroll', () => this.#move());
    new ResizeObserver(() => this.#fit()).observe(grid);
    this.#size(this.headers);
    this.#fit();
  }

  get linesInSight(): number {
    return Math.max(1, Math.floor(this.#heightInSight / ROW_HEIGHT));
  }

  setLineCount(count: number): void {
    if (count === this.#lineCount) return;
    this.#lineCount = count;
    this.#body.style.height = `${count * ROW_HEIGHT}px`;
    this.#move();
  }

  widen(column: number, pixels: number): void {
    const widths = this.#widths;
    widths[column + 1] = Math.max(NARROWEST_COLUMN, Math.round((widths[column + 1] ?? 0) + pixels));
    for (const { heading, cells } of this.rows) this.#size([heading, ...cells]);
    this.#size(this.headers);
    this.dispatchEvent(new Event('move'));
  }

  /** Undefined when the line is too far out of sight to be drawn. */
  cellAt({ line, column }: Place): HTMLElement | undefined {
    return line < this.#lineCount ? this.rows[line - this.firstLine]?.cells[column] : undefined;
  }

  /** The place under the mouse. A row's number is in column -1. */
  placeOf(target: EventTarget | null): Place | undefined {
    const cell = target instanceof Element ? target.closest<HTMLElement>('.cell') : null;
    const index = this.rows.findIndex(({ row }) => row === cell?.parentElement);
    const cells = this.rows[index]?.cells;
    return cell && cells ? { line: this.firstLine + index, column: cells.indexOf(cell) } : undefined;
  }

  /** Scrolls no further than it takes to show a cell. */
  reveal({ line, column }: Place): void {
    const { element: grid, headers } = this;
    const frozenWidth = this.#widths[0] ?? 0;
    const { offsetLeft = 0, offsetWidth = 0 } = headers[column + 1] ?? {};
    const top = line * ROW_HEIGHT;
    grid.scrollTo(
      Math.min(offsetLeft - frozenWidth, Math.max(grid.scrollLeft, offsetLeft + offsetWidth - grid.clientWidth)),
      Math.min(top, Math.max(grid.scrollTop, top + ROW_HEIGHT - this.#heightInSight)),
    );
    this.#move();
  }

  get #heightInSight(): number {
    return this.element.clientHeight - this.#head.offsetHeight;
  }

  /** Gives the cells of one row their widths. */
  #size(cells: readonly HTMLElement[]): void {
    for (const [index, { style }] of cells.entries()) style.width = `${this.#widths[index]}px`;
    this.element.style.setProperty('--width', `${this.#widths.reduce((sum, width) => sum + width)}px`);
  }

  #resizer(column: number): HTMLElement {
    const handle = element('span', 'resizer');
    handle.addEventListener('pointerdown', ({ pointerId }) => handle.setPointerCapture(pointerId));
    handle.addEventListener('pointermove', ({ pointerId, clientX }) => {
      if (handle.hasPointerCapture(pointerId)) this.widen(column, clientX - handle.getBoundingClientRect().right);
    });
    return handle;
  }

  #fit(): void {
    while (this.rows.length < this.linesInSight + 2 + 2 * MARGIN_ROWS) {
      const heading = part('rowheader', 'cell row-number');
      const cells = this.headers.slice(1).map(() => part('gridcell', 'cell'));
      const row = part('row', 'row', heading, ...cells);
      this.#size([heading, ...cells]);
      this.rows.push({ row, heading, cells });
      this.#body.append(row);
    }
    this.#move();
  }

  #move(): void {
    const { rows } = this;
    const wanted = Math.floor(this.element.scrollTop / ROW_HEIGHT) - MARGIN_ROWS;
    const firstLine = Math.max(0, Math.min(wanted, this.#lineCount - rows.length));
    const shift = firstLine - this.firstLine;
    // Rows that stay in sight keep their elements, so only those that come into it need painting.
    if (shift !== 0 && Math.abs(shift) < rows.length) {
      const [upper, lower] = [rows.slice(0, shift), rows.slice(shift)];
      if (shift > 0) this.#body.append(...upper.map(({ row }) => row));
      else this.#body.prepend(...lower.map(({ row }) => row));
      this.rows = [...lower, ...upper];
    }
    this.firstLine = firstLine;
    this.#body.style.paddingTop = `${firstLine * ROW_HEIGHT}px`;
    this.dispatchEvent(new Event('move'));
  }
}

function part(role: string, className: string, ...children: readonly Node[]): HTMLElement {
  const made = element('div', className, ...children);
  made.role = role;
  return made;
}
