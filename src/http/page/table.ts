import { type ColumnDefinition, FrozenColumnsModule, ResizeColumnsModule, Tabulator } from 'tabulator-tables';
import type { Place } from './view.js';

Tabulator.registerModule([FrozenColumnsModule, ResizeColumnsModule]);

const ROW_HEIGHT = 28;
/** Rows drawn beyond each edge, since the browser scrolls before the page can draw. */
const MARGIN_ROWS = 6;

export interface RowElements {
  readonly row: HTMLElement;
  readonly heading: HTMLElement;
  readonly cells: readonly HTMLElement[];
}

/**
 * A blank table of any length. Tabulator lays out the columns and one screenful of rows, and those
 * rows are moved to wherever the user scrolls. Left to itself it keeps the elements of every row that
 * it has ever shown, which drops frames at 100,000. Dispatches `move`.
 */
export class Table extends EventTarget {
  readonly element: HTMLElement;
  readonly scroller: HTMLElement;
  /** The first is over the row numbers. */
  readonly headers: readonly HTMLElement[];
  /** From the top. They stand for the lines from `firstLine` on. */
  rows: RowElements[] = [];
  firstLine = 0;
  readonly #tabulator: Tabulator;
  readonly #body: HTMLElement;
  #lineCount = 0;

  static async create(element: HTMLElement, columns: ColumnDefinition[]): Promise<Table> {
    const tabulator = new Tabulator(element, {
      height: '100%',
      rowHeight: ROW_HEIGHT,
      renderVertical: 'basic',
      columns,
    });
    await new Promise<void>((resolve) => tabulator.on('tableBuilt', resolve));
    return new Table(tabulator);
  }

  private constructor(tabulator: Tabulator) {
    super();
    const body = tabulator.element.querySelector<HTMLElement>('.tabulator-table');
    if (!body?.parentElement) throw new Error('Tabulator has built no table');
    this.#tabulator = tabulator;
    this.#body = body;
    this.element = tabulator.element;
    this.scroller = body.parentElement;
    this.scroller.tabIndex = -1;
    this.headers = tabulator.getColumns().map((column) => column.getElement());
    this.scroller.addEventListener('scroll', () => this.#move());
    tabulator.on('columnResized', () => this.#move());
    new ResizeObserver(() => this.#fit()).observe(this.scroller);
    this.#fit();
  }

  get linesInSight(): number {
    return Math.max(1, Math.floor(this.scroller.clientHeight / ROW_HEIGHT));
  }

  setLineCount(count: number): void {
    if (count === this.#lineCount) return;
    this.#lineCount = count;
    this.#body.style.height = `${count * ROW_HEIGHT}px`;
    this.#move();
  }

  /** Undefined when the line is too far out of sight to be drawn. */
  cellAt({ line, column }: Place): HTMLElement | undefined {
    return line < this.#lineCount ? this.rows[line - this.firstLine]?.cells[column] : undefined;
  }

  /** The place under the mouse. A row's number is in column -1. */
  placeOf(target: EventTarget | null): Place | undefined {
    const cell = target instanceof Element ? target.closest<HTMLElement>('.tabulator-cell') : null;
    const index = this.rows.findIndex(({ row }) => row === cell?.parentElement);
    const cells = this.rows[index]?.cells;
    return cell && cells ? { line: this.firstLine + index, column: cells.indexOf(cell) } : undefined;
  }

  /** Scrolls no further than it takes to show a cell. */
  reveal({ line, column }: Place): void {
    const { scroller, headers } = this;
    const frozenWidth = headers[0]?.offsetWidth ?? 0;
    const { offsetLeft = 0, offsetWidth = 0 } = headers[column + 1] ?? {};
    const top = line * ROW_HEIGHT;
    scroller.scrollTo(
      Math.min(
        offsetLeft - frozenWidth,
        Math.max(scroller.scrollLeft, offsetLeft + offsetWidth - scroller.clientWidth),
      ),
      Math.min(top, Math.max(scroller.scrollTop, top + ROW_HEIGHT - scroller.clientHeight)),
    );
    this.#move();
  }

  #fit(): void {
    const length = this.linesInSight + 2 + 2 * MARGIN_ROWS;
    if (length > this.rows.length) {
      const { scrollLeft, scrollTop } = this.scroller;
      void this.#tabulator.setData(Array.from({ length }, () => ({})));
      this.rows = this.#tabulator.getRows().flatMap((row) => {
        const [heading, ...cells] = row.getCells().map((cell) => cell.getElement());
        return heading ? [{ row: row.getElement(), heading, cells }] : [];
      });
      this.scroller.scrollTo(scrollLeft, scrollTop);
    }
    this.#move();
  }

  #move(): void {
    const { rows } = this;
    const wanted = Math.floor(this.scroller.scrollTop / ROW_HEIGHT) - MARGIN_ROWS;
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
