import { type CellValue, type GridRow, LOOKUP_BATCH, type Refusal, USE_DEFAULT } from '../protocol.js';
import type { Lookups } from './lookups.js';
import type { CellId, Sheet } from './sheet.js';

/** Each costs the server a failed query, so a paste into the wrong column is not checked to its end. */
const MOST_FAILURES = 100;
const BATCH_LENGTH = 1024 * 1024;
const NOT_NULL_VIOLATION = '23502';

type Checked = string | null;

/** Has the server check each staged value against its column's type, once. */
export class Checks {
  /** The staged cells that are known to be wrong. */
  mistakes: readonly CellId[] = [];
  readonly #sheet: Sheet;
  readonly #lookups: Lookups;
  /** For each column, why a value is wrong, or null if nothing is known against it. */
  readonly #verdicts: readonly Map<Checked, Refusal | null>[];
  #unchecked: Set<Checked>[] = [];
  #latest: readonly GridRow[] = [];
  #failures = 0;
  #running = false;

  constructor(sheet: Sheet, lookups: Lookups) {
    this.#sheet = sheet;
    this.#lookups = lookups;
    this.#verdicts = sheet.outline.columns.map(() => new Map());
  }

  mistake(cell: CellId): Refusal | undefined {
    return this.#sheet.isStaged(cell) ? (this.#verdict(cell.column, this.#sheet.value(cell)) ?? undefined) : undefined;
  }

  /** Whether the value can go into a query without making it fail. */
  isSound(cell: CellId): boolean {
    return !this.#sheet.isStaged(cell) || this.#verdict(cell.column, this.#sheet.value(cell)) === null;
  }

  /** Checks what is staged, beginning with the rows that have just changed. */
  follow(changed: readonly GridRow[]): void {
    this.#latest = changed;
    this.#failures = 0;
    this.#scan();
    if (!this.#running) void this.#run();
  }

  forget(): void {
    for (const verdicts of this.#verdicts) verdicts.clear();
    this.follow([]);
  }

  /** Undefined until the server has been asked. */
  #verdict(column: number, value: CellValue): Refusal | null | undefined {
    const { outline } = this.#sheet;
    const isNull = value === null || (value === USE_DEFAULT && outline.columns[column]?.nullByDefault);
    const message = isNull && outline.columns[column]?.notNull;
    if (message) return { code: NOT_NULL_VIOLATION, message };
    return value === USE_DEFAULT ? null : this.#verdicts[column]?.get(value);
  }

  #scan(): void {
    const sheet = this.#sheet;
    const mistakes: CellId[] = [];
    this.#unchecked = sheet.outline.columns.map(() => new Set());
    const visit = ({ number: row, staged, values, original }: GridRow, counts: boolean): void => {
      if (staged !== 'updated' && staged !== 'inserted') return;
      for (let column = 0; column < values.length; column++) {
        const value = values[column] ?? null;
        if (value === original?.[column]) continue;
        const verdict = this.#verdict(column, value);
        if (verdict === null || sheet.whyUnwritable({ row, column })) continue;
        if (verdict && counts) mistakes.push({ row, column });
        else if (!verdict && value !== USE_DEFAULT) this.#unchecked[column]?.add(value);
      }
    };
    for (const row of this.#latest.slice(0, LOOKUP_BATCH)) visit(row, false);
    for (const row of sheet.stagedRows.values()) visit(row, true);
    this.mistakes = mistakes;
  }

  async #run(): Promise<void> {
    const sheet = this.#sheet;
    this.#running = true;
    while (!sheet.ended && this.#failures < MOST_FAILURES) {
      const column = this.#unchecked.findIndex(({ size }) => size > 0);
      if (column === -1) break;
      const values = batchOf(this.#unchecked[column] ?? []);
      const found = await this.#lookups.whenFree({ kind: 'check', column, values }, () => !sheet.ended);
      values.slice(0, found ? found.index + 1 : undefined).forEach((value, index) => {
        this.#verdicts[column]?.set(value, index === found?.index ? found.refusal : null);
        this.#unchecked[column]?.delete(value);
      });
      if (found) {
        this.#failures += 1;
        this.#scan();
      }
      sheet.learnt();
    }
    this.#running = false;
  }
}

function batchOf(unchecked: Iterable<Checked>): Checked[] {
  const batch: Checked[] = [];
  let length = 0;
  for (const value of unchecked) {
    length += value?.length ?? 0;
    if (batch.length === LOOKUP_BATCH || (batch.length > 0 && length > BATCH_LENGTH)) break;
    batch.push(value);
  }
  return batch;
}
