import type { Source } from '../plan/plan.js';
import type { Stored } from './values.js';

/** What the server held, in the order of `Plan.width`. Under ordinary settings both are one array. */
export interface Row {
  /** As the user's settings print it. */
  readonly shown: readonly Stored[];
  /** In a form that loses nothing, and that reads back the same under any settings. */
  readonly exact: readonly Stored[];
}

/** Rows by number, with undefined for one that is to go. */
export type RowChanges = ReadonlyMap<number, Row | undefined>;

export function keyOf(source: Source, row: Row): Stored[] {
  return source.keyCells.map((cell) => row.exact[cell] ?? null);
}

/** False where an outer join found no row. */
export function hasRecord(source: Source, row: Row): boolean {
  return source.key.attributes.every((_, part) => row.exact[source.keyCells[part] ?? -1] !== null);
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
  bytes: number;
  private readonly sources: readonly Source[];
  private readonly rows: (Row | undefined)[];
  private byRecord: Map<string, number[]> | undefined;

  constructor(sources: readonly Source[], rows: Row[]) {
    this.sources = sources;
    this.rows = rows;
    this.count = rows.length;
    this.bytes = rows.reduce((bytes, row) => bytes + sizeOf(row), 0);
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
    this.byRecord ??= this.index();
    return this.byRecord.get(record) ?? [];
  }

  /** Returns the changes that would put things back. */
  replace(changes: RowChanges): RowChanges {
    const previous = new Map<number, Row | undefined>();
    for (const [number, row] of changes) {
      const old = this.get(number);
      previous.set(number, old);
      this.rows[number - 1] = row;
      this.count += Number(row !== undefined) - Number(old !== undefined);
      this.bytes += sizeOf(row) - sizeOf(old);
    }
    this.byRecord = undefined;
    this.generation++;
    return previous;
  }

  private index(): Map<string, number[]> {
    const index = new Map<string, number[]>();
    for (const [number, row] of this.entries()) {
      for (const source of this.sources) {
        if (!hasRecord(source, row)) continue;
        const record = recordId(source, keyOf(source, row));
        const numbers = index.get(record);
        if (!numbers) index.set(record, [number]);
        else if (numbers.at(-1) !== number) numbers.push(number);
      }
    }
    return index;
  }
}

/** Counts a byte for each character, which is near enough for a limit. */
function sizeOf(row: Row | undefined): number {
  return row?.shown.reduce((bytes, cell) => bytes + (cell?.length ?? 0), 0) ?? 0;
}
