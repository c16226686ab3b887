import { setImmediate } from 'node:timers/promises';
import { DEFAULT, type Value } from '../edit/draft/values.js';
import type { Edit, EditRow } from '../edit/edit.js';
import { type CellValue, type GridRow, USE_DEFAULT } from './protocol.js';

/** Rows compared before other connections get a turn. */
const SLICE = 2000;

interface Entry {
  /** Undefined once the row has left the edit. */
  row: GridRow | undefined;
  changedAt: number;
  seenAt: number;
}

/** Knows at which revision each row last changed, so that a page is sent only what it lacks. Idle until asked. */
export class RowLog {
  readonly #edit: Edit;
  readonly #entries = new Map<number, Entry>();
  #revision: number | undefined;

  constructor(edit: Edit) {
    this.#edit = edit;
  }

  /** Whether `since` tells of the edit as it is now. */
  get current(): boolean {
    return this.#revision === this.#edit.revision;
  }

  since(revision: number): { rows: GridRow[]; removed: number[] } {
    const rows: GridRow[] = [];
    const removed: number[] = [];
    this.#entries.forEach(({ row, changedAt }, number) => {
      if (changedAt <= revision) return;
      if (row) rows.push(row);
      else removed.push(number);
    });
    return { rows, removed };
  }

  /** Stops short if the edit changes meanwhile. What it has noted by then stays true. */
  async catchUp(): Promise<void> {
    const edit = this.#edit;
    const now = edit.revision;
    for (const [index, number] of edit.numbers().entries()) {
      if (index % SLICE === 0) await setImmediate();
      if (edit.revision !== now) return;
      const row = edit.row(number);
      const entry = this.#entries.get(number);
      if (entry?.row && stillShows(entry.row, row)) entry.seenAt = now;
      else this.#entries.set(number, { row: gridRow(edit, row), changedAt: now, seenAt: now });
    }
    for (const entry of this.#entries.values()) {
      if (entry.seenAt === now || !entry.row) continue;
      entry.row = undefined;
      entry.changedAt = now;
    }
    this.#revision = now;
  }
}

function stillShows(shown: GridRow, { state, values, original }: EditRow): boolean {
  return (
    (shown.staged ?? 'unchanged') === state &&
    values.every((value, index) => cellValue(value) === shown.values[index]) &&
    (shown.original?.every((value, index) => value === original?.[index]) ?? true)
  );
}

function gridRow(edit: Edit, { number, state, values, original }: EditRow): GridRow {
  let readOnly: Record<number, string | null> | undefined;
  edit.columns.forEach((column, index) => {
    const reason = edit.readOnlyReason(number, index);
    if (reason !== column.readOnly) readOnly = { ...readOnly, [index]: reason ?? null };
  });
  return {
    number,
    values: values.map(cellValue),
    staged: state === 'unchanged' ? undefined : state,
    original: state === 'updated' ? original : undefined,
    readOnly,
  };
}

function cellValue(value: Value): CellValue {
  return value === DEFAULT ? USE_DEFAULT : value;
}
