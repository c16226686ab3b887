import { DEFAULT, type Value } from '../edit/draft/values.js';
import type { Edit, EditRow } from '../edit/edit.js';
import type { Account } from '../sql/budget.js';
import { each, type Work } from '../sql/work.js';
import { type CellValue, type GridRow, type RowPatch, USE_DEFAULT } from './protocol.js';

/** An entry with its place in the map, and its row. */
const ENTRY_BYTES = 200;

interface Entry {
  /** Undefined once the row has left the edit. */
  readonly row: EditRow | undefined;
  readonly readOnly: GridRow['readOnly'];
  readonly changedAt: number;
  /** When the values that the server holds last changed. */
  readonly storedAt: number;
  seenAt: number;
}

/** What a page lacks of one row. It stays as it is when the log moves on. */
export interface LoggedRow extends Omit<Entry, 'seenAt'> {
  readonly row: EditRow;
}

/** Knows at which revision each row last changed, so that a page is sent only what it lacks. Idle until asked. */
export class RowLog {
  readonly #edit: Edit;
  readonly #memory: Account;
  readonly #entries = new Map<number, Entry>();

  constructor(edit: Edit, memory: Account) {
    this.#edit = edit;
    this.#memory = memory;
  }

  get size(): number {
    return this.#entries.size;
  }

  clear(): void {
    this.#entries.clear();
    this.#memory.close();
  }

  since(revision: number): { rows: LoggedRow[]; removed: number[] } {
    const rows: LoggedRow[] = [];
    const removed: number[] = [];
    this.#entries.forEach((entry, number) => {
      if (entry.changedAt <= revision) return;
      if (isPresent(entry)) rows.push(entry);
      else removed.push(number);
    });
    return { rows, removed };
  }

  /** The edit must not change meanwhile. If the work is given up for that, what it has noted stays true. */
  *catchUp(): Work<void> {
    const edit = this.#edit;
    const entries = this.#entries;
    const now = edit.revision;
    yield* each(edit.numbers(), (number) => {
      const entry = entries.get(number);
      if (!entry) this.#memory.charge(ENTRY_BYTES, "the grid's list of rows", 'Edit fewer rows.');
      const row = edit.row(number);
      const stored = entry?.row?.storedAs(row) ? entry : undefined;
      if (stored?.row?.stagedAs(row)) {
        stored.seenAt = now;
      } else {
        const readOnly = stored ? stored.readOnly : exceptions(edit, number);
        entries.set(number, { row, readOnly, changedAt: now, storedAt: stored?.storedAt ?? now, seenAt: now });
      }
    });
    yield* each(entries, ([number, { row, seenAt }]) => {
      if (seenAt === now || !row) return;
      entries.set(number, { row: undefined, readOnly: undefined, changedAt: now, storedAt: now, seenAt });
    });
  }
}

function isPresent(entry: Entry): entry is Entry & LoggedRow {
  return entry.row !== undefined;
}

function exceptions(edit: Edit, number: number): GridRow['readOnly'] {
  let readOnly: Record<number, string | null> | undefined;
  edit.columns.forEach((column, index) => {
    const reason = edit.readOnlyReason(number, index);
    if (reason === column.readOnly) return;
    readOnly ??= {};
    readOnly[index] = reason ?? null;
  });
  return readOnly;
}

export function gridRow({ row, readOnly }: LoggedRow): GridRow {
  const { number, state } = row;
  return {
    number,
    values: row.values.map(cellValue),
    staged: state === 'unchanged' ? undefined : state,
    original: state === 'updated' ? row.original : undefined,
    readOnly,
  };
}

export function rowPatch({ row: { number, state, changed } }: LoggedRow): RowPatch {
  const cells = changed.map(([column, value]): [number, CellValue] => [column, cellValue(value)]);
  return [number, state === 'updated' || state === 'deleted' ? state : null, cells];
}

function cellValue(value: Value): CellValue {
  return value === DEFAULT ? USE_DEFAULT : value;
}
