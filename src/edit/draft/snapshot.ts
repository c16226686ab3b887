import { sizeOfRow, sizeOfText } from '../../sql/budget.js';
import { each, finish, type Pacer, paced, type Work } from '../../sql/work.js';
import { PackedRow } from '../../wire/packed-row.js';
import type { Source } from '../plan/plan.js';
import type { Stored } from './values.js';

/** What the server held, in the order of `Plan.width`. Under ordinary settings both are one array. */
export interface Row {
  /** As the user's settings print it. */
  readonly shown: readonly Stored[];
  /** In a form that loses nothing, and that reads back the same under any settings. */
  readonly exact: readonly Stored[];
}

class PackedEditRow extends PackedRow implements Row {
  get shown(): readonly Stored[] {
    return this.values;
  }

  get exact(): readonly Stored[] {
    return this.values;
  }
}

export function sameForms(cells: readonly Stored[]): Row {
  return { shown: cells, exact: cells };
}

/** A row from the server whose two forms are alike. */
export function rowFrom(sent: readonly Stored[] | string): Row {
  return typeof sent === 'string' ? new PackedEditRow(sent) : sameForms(sent);
}

/** One cell, which is quicker to get than all of them. */
export function cellOf(row: Row, index: number, form: keyof Row = 'exact'): Stored {
  return row instanceof PackedRow ? row.value(index) : (row[form][index] ?? null);
}

/** Rows by number, with undefined for one that is to go. */
export type RowChanges = ReadonlyMap<number, Row | undefined>;

export function keyOf(source: Source, row: Row): Stored[] {
  return source.keyCells.map((cell) => cellOf(row, cell));
}

/** False where an outer join found no row. */
export function hasRecord(source: Source, row: Row): boolean {
  return source.key.attributes.every((_, part) => cellOf(row, source.keyCells[part] ?? 0) !== null);
}

/** Equal for two cells just when they show the same record, that is, the same row of a table. */
export function recordId({ table }: Source, key: readonly Stored[]): string {
  return `${table.oid}\0${key.join('\0')}`;
}

/** The rows of an edit as the server last gave them. */
export class Snapshot {
  /** Grows whenever rows are replaced. */
  generation = 0;
  count: number;
  /** The memory that the rows take. */
  bytes: number;
  private readonly sources: readonly Source[];
  private readonly rows: (Row | undefined)[];
  private byRecord: Map<string, number[]> | undefined;

  /** `cellBytes` is what the rows' cells were charged when they were read. */
  constructor(sources: readonly Source[], rows: Row[], cellBytes: number) {
    this.sources = sources;
    this.rows = rows;
    this.count = rows.length;
    this.bytes = cellBytes + rows.length * ROW_HEADER;
  }

  get(number: number): Row | undefined {
    return this.rows[number - 1];
  }

  *entries(): Generator<[number, Row]> {
    for (let index = 0; index < this.rows.length; index++) {
      const row = this.rows[index];
      if (row) yield [index + 1, row];
    }
  }

  /** The numbers of the rows that show a record. A join can show one many times. */
  showing(record: string): readonly number[] {
    this.byRecord ??= finish(this.indexing());
    return this.byRecord.get(record) ?? [];
  }

  /** Makes `showing` ready, while other connections are served. */
  async index(pacer: Pacer): Promise<void> {
    this.byRecord ??= await paced(pacer, this.indexing());
  }

  replace(changes: RowChanges): void {
    for (const [number, row] of changes) {
      const old = this.get(number);
      this.rows[number - 1] = row;
      this.count += Number(row !== undefined) - Number(old !== undefined);
      this.bytes += sizeBeyond(row, old) - sizeBeyond(old, row);
    }
    this.byRecord = undefined;
    this.generation++;
  }

  private *indexing(): Work<Map<string, number[]>> {
    const index = new Map<string, number[]>();
    yield* each(this.entries(), ([number, row]) => {
      for (const source of this.sources) {
        if (!hasRecord(source, row)) continue;
        const record = recordId(source, keyOf(source, row));
        const numbers = index.get(record);
        if (!numbers) index.set(record, [number]);
        else if (numbers.at(-1) !== number) numbers.push(number);
      }
    });
    return index;
  }
}

const ROW_HEADER = 48;
const POINTER = 8;

/** The memory that a row takes beyond the texts that it shares with another. */
export function sizeBeyond(row: Row | undefined, other: Row | undefined): number {
  if (!row || row === other) return 0;
  const own = (form: keyof Row): number => {
    const [cells, shared] = [row[form], other?.[form]];
    if (!shared) return sizeOfRow(cells);
    let bytes = cells.length * POINTER;
    for (let index = 0; index < cells.length; index++) {
      const cell = cells[index];
      if (typeof cell === 'string' && cell !== shared[index]) bytes += sizeOfText(cell);
    }
    return bytes + ROW_HEADER;
  };
  return ROW_HEADER + own('shown') + (row.exact === row.shown ? 0 : own('exact'));
}
