import type { Checks } from './checks.js';
import { type Lookups, sleep } from './lookups.js';
import type { CellId, Sheet } from './sheet.js';

/** Rows pass faster than they can be read while the user scrolls, so the page asks only this often. */
const INTERVAL_MS = 60;
/** More than a screenful. Keys that were wanted before these have been scrolled past. */
const LATEST_KEYS = 200;
const MOST_REMEMBERED = 50_000;

interface Parent {
  /** Null for a key with no row. */
  readonly labels: Map<string, string | null>;
  readonly wanted: Map<string, readonly string[]>;
}

/** The labels of the rows that foreign keys refer to. Fetches those that are asked for. */
export class Labels {
  readonly #sheet: Sheet;
  readonly #checks: Checks;
  readonly #lookups: Lookups;
  /** By the index of the reference. */
  readonly #parents = new Map<number, Parent>();
  #running = false;

  constructor(sheet: Sheet, checks: Checks, lookups: Lookups) {
    this.#sheet = sheet;
    this.#checks = checks;
    this.#lookups = lookups;
  }

  /** Null if there is no such row. A key of several columns has its label in the last of them. */
  of({ row, column }: CellId): string | null | undefined {
    const reference = this.#sheet.referenceOf(column);
    const key = reference?.columns.at(-1) === column ? this.keyOf(row, reference.columns) : undefined;
    if (!reference || !key) return undefined;
    const parent = this.#parents.get(reference.index) ?? { labels: new Map(), wanted: new Map() };
    this.#parents.set(reference.index, parent);
    const id = key.join('\0');
    if (parent.labels.has(id)) return parent.labels.get(id);
    parent.wanted.delete(id);
    parent.wanted.set(id, key);
    if (!this.#running) void this.#run();
    return undefined;
  }

  /** Undefined if a part of it is NULL, DEFAULT or not a value of its type. */
  keyOf(row: number, columns: readonly number[]): string[] | undefined {
    const key: string[] = [];
    for (const column of columns) {
      const value = this.#sheet.value({ row, column });
      if (typeof value !== 'string' || !this.#checks.isSound({ row, column })) return undefined;
      key.push(value);
    }
    return key;
  }

  forget(): void {
    this.#parents.clear();
  }

  async #run(): Promise<void> {
    const sheet = this.#sheet;
    this.#running = true;
    await sleep(INTERVAL_MS);
    for (const [reference, { labels, wanted }] of [...this.#parents]) {
      const batch = [...wanted].filter(([id]) => !labels.has(id)).slice(-LATEST_KEYS);
      wanted.clear();
      if (batch.length === 0) continue;
      const keys = batch.map(([, key]) => key);
      const found = await this.#lookups.whenFree({ kind: 'labels', reference, keys }, () => !sheet.ended);
      if (labels.size > MOST_REMEMBERED) labels.clear();
      batch.forEach(([id], index) => void labels.set(id, found ? (found[index] ?? null) : ''));
    }
    this.#running = false;
    // Painting asks again for whatever is in sight and still has no label.
    sheet.learnt();
  }
}
