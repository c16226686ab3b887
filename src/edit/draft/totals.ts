import { sizeOfText } from '../../sql/budget.js';
import type { Change } from './changes.js';
import type { Value } from './values.js';

// V8's sizes: a change with its entry among the others, a Map with room for four, and each entry at its sparsest.
const CHANGE = 80;
const MAP = 190;
const ENTRY = 56;

/** What some changes add up to. */
export class Totals {
  inserts = 0;
  /** Characters in the values, which is what APPLY has to send. */
  text = 0;
  /** Rows that share a value are each counted for it, since their statements and stored rows will not share it. */
  memory = 0;

  /** Counts a change in, or with a `sign` of -1 out. */
  add(change: Change | undefined, sign: 1 | -1 = 1): void {
    if (!change) return;
    this.memory += sign * CHANGE;
    if (change.cells) this.addValues(change.cells, sign);
    if (change.action !== 'insert') return;
    this.inserts += sign;
    if (change.unshown) this.addValues(change.unshown, sign);
  }

  addAll({ inserts, text, memory }: Totals): void {
    this.inserts += inserts;
    this.text += text;
    this.memory += memory;
  }

  private addValues(values: ReadonlyMap<unknown, Value>, sign: number): void {
    this.memory += sign * (MAP + Math.max(0, values.size - 4) * ENTRY);
    values.forEach((value) => {
      if (typeof value !== 'string') return;
      this.text += sign * value.length;
      this.memory += sign * sizeOfText(value);
    });
  }
}
