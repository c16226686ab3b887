import { type CellChange, type CellValue, type Change, USE_DEFAULT } from '../protocol.js';
import { refusalOf } from './api.js';
import { valueText } from './cells.js';
import { counted } from './dom.js';
import { restoreLineBreaks } from './line-breaks.js';
import { say, sayRefusal } from './messages.js';
import type { Outbox } from './outbox.js';
import type { CellId, Sheet } from './sheet.js';
import { textOf, truthOf } from './values.js';
import type { View } from './view.js';

export interface Typing {
  /** Not a place: the text must reach this row whatever moves in the meantime. */
  readonly cell: CellId;
  readonly opened: CellValue;
}

/** One typing, fill or paste, as Ctrl+Z needs it. */
interface Step {
  readonly cells: readonly { readonly change: CellChange; readonly before: CellValue }[];
  newRows: readonly number[];
}

/** What the user can stage. None of it touches the database. */
export class Staging {
  readonly #sheet: Sheet;
  readonly #view: View;
  readonly #outbox: Outbox;
  #steps: Step[] = [];

  constructor(sheet: Sheet, view: View, outbox: Outbox) {
    this.#sheet = sheet;
    this.#view = view;
    this.#outbox = outbox;
  }

  /** Passes over cells that cannot be written, and says so. Returns the numbers of the new rows. */
  async set(changes: readonly CellChange[], newRows: readonly CellValue[][] = []): Promise<readonly number[]> {
    const sheet = this.#sheet;
    const cells: Step['cells'][number][] = [];
    const reasons: string[] = [];
    for (const change of changes) {
      const [row, column, value] = change;
      const before = sheet.value({ row, column });
      if (before === value) continue;
      const reason = sheet.whyReadOnly({ row, column });
      if (reason) reasons.push(reason);
      else cells.push({ change, before });
    }
    const sent = this.#record({ cells, newRows: [] }, newRows);
    if (reasons.length > 0) say('warning', `Skipped ${counted(reasons.length, 'read-only cell')}.`, reasons[0]);
    return sent;
  }

  /** Sends what was typed even if its cell has since become read-only: a refusal keeps the text on the page. */
  typed({ cell, opened }: Typing, text: string): void {
    const sheet = this.#sheet;
    const value = restoreLineBreaks(textOf(opened), text);
    const before = sheet.value(cell);
    if (value === opened || value === before) return;
    void this.#record({ cells: [{ change: [cell.row, cell.column, value], before }], newRows: [] }, []);
    if (before === opened || !sheet.rows.has(cell.row)) return;
    say('warning', 'The cell changed while you typed.', `Yours replaces ${valueText(before)}. Ctrl+Z takes it back.`);
  }

  /** A list opens on the cell's own value, and leaving it there must not undo what someone has staged meanwhile. */
  chosen(typing: Typing, changes: readonly CellChange[]): void {
    if (changes.length > 1) void this.set(changes);
    else this.typed(typing, textOf(changes[0]?.[2] ?? null));
  }

  /** Gives the selected booleans the opposite of the cursor's. */
  toggle(): void {
    const [sheet, view] = [this.#sheet, this.#view];
    const cursor = view.cellAt(view.cursor);
    const value = cursor && truthOf(sheet.value(cursor)) ? 'f' : 't';
    const cells = view.selectedCells().flat();
    const booleans = cells.filter(({ column }) => sheet.outline.columns[column]?.kind === 'boolean');
    void this.set(booleans.map(({ row, column }) => [row, column, value]));
  }

  /** Lets Ctrl+Z take back rows that a command has staged. */
  added(newRows: readonly number[]): void {
    this.#steps.push({ cells: [], newRows });
  }

  fill(value: CellValue): void {
    const { topLeft, bottomRight } = this.#view;
    const changes: CellChange[] = [];
    const rows = Uint32Array.from(this.#view.selectedRows());
    // Rows are much quicker to go through in the order in which they are held. Ctrl+Z returns to the first.
    rows.subarray(1).sort();
    for (const row of rows) {
      for (let column = topLeft.column; column <= bottomRight.column; column++) changes.push([row, column, value]);
    }
    void this.set(changes);
  }

  async addRow(): Promise<number | undefined> {
    const [row] = await this.set([], [this.#sheet.outline.columns.map(() => USE_DEFAULT)]);
    return row;
  }

  async changeRows(kind: 'delete' | 'revert', rows: readonly number[] = this.#view.selectedRows()): Promise<void> {
    if (rows.length === 0) return;
    const chosen = new Set(rows);
    const unsent = this.#sheet.failedDrafts().filter(([row]) => chosen.has(row));
    try {
      await this.#outbox.send({ kind, rows });
      this.#sheet.resolveDrafts(unsent, 'drop');
    } catch (error) {
      sayRefusal(`Could not ${kind} ${counted(rows.length, 'row')}.`, refusalOf(error));
    }
  }

  retry(): void {
    void this.#send(this.#sheet.failedDrafts(), []);
  }

  /** Undoes the last step, but only in cells that still hold what it put there. Returns the first of them. */
  takeBack(): CellChange | undefined {
    const sheet = this.#sheet;
    const { cells = [], newRows = [] } = this.#steps.pop() ?? {};
    const inverse = cells.flatMap(({ change: [row, column, value], before }): CellChange[] => {
      const holds = sheet.rows.has(row) && sheet.value({ row, column }) === value;
      return holds && !sheet.whyReadOnly({ row, column }) ? [[row, column, before]] : [];
    });
    if (inverse.length > 0) void this.#send(inverse, []);
    const stillNew = newRows.filter((row) => sheet.rows.get(row)?.staged === 'inserted');
    void this.changeRows('revert', stillNew);
    return inverse[0];
  }

  /** What has been applied is taken back with Undo, not with Ctrl+Z. */
  forgetSteps(): void {
    this.#steps = [];
  }

  async #record(step: Step, newRows: readonly CellValue[][]): Promise<readonly number[]> {
    if (step.cells.length + newRows.length === 0) return [];
    this.#steps.push(step);
    const changes = step.cells.map(({ change }) => change);
    step.newRows = await this.#send(changes, newRows);
    return step.newRows;
  }

  async #send(cells: readonly CellChange[], newRows: readonly CellValue[][]): Promise<readonly number[]> {
    this.#sheet.addDrafts(cells);
    try {
      const outcome = await this.#outbox.send(changeFor(cells, newRows));
      this.#sheet.resolveDrafts(cells, 'drop');
      return outcome.newRows ?? [];
    } catch (error) {
      const unadded = newRows.length > 0 ? `${counted(newRows.length, 'new row')} could not be added.` : undefined;
      sayRefusal('Could not stage the change.', refusalOf(error), unadded);
      this.#sheet.resolveDrafts(cells, 'fail');
      return [];
    }
  }
}

/** One value down a column is sent once, and the proxy then holds it once. */
function changeFor(cells: readonly CellChange[], newRows: readonly CellValue[][]): Change {
  const [, column = 0, value = null] = cells[0] ?? [];
  const alike =
    cells.length > 1 && newRows.length === 0 && cells.every((cell) => cell[1] === column && cell[2] === value);
  return alike
    ? { kind: 'fill', rows: cells.map((cell) => cell[0]), column, value }
    : { kind: 'stage', cells, newRows };
}
