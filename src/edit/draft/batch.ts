import { type Account, limitExceeded } from '../../sql/budget.js';
import { each, type Pacer, paced, type Work } from '../../sql/work.js';
import { type Cells, type Change, deletionOf } from './changes.js';
import type { Draft } from './draft.js';
import { RowMap } from './row-map.js';
import { cellOf, keyOf, type Row, recordId } from './snapshot.js';
import { Totals } from './totals.js';
import { DEFAULT, type Value } from './values.js';
import { WriteSet } from './writes.js';

/** Stages all that `fill` puts in a batch, or nothing if it throws. */
export async function stageBatch<Result>(
  pacer: Pacer,
  draft: Draft,
  fill: (batch: Batch) => Promise<Result>,
): Promise<Result> {
  const batch = new Batch(draft);
  try {
    const result = await fill(batch);
    await paced(pacer, batch.commit());
    return result;
  } finally {
    batch.close();
  }
}

/** Changes on their way into a draft. Each is checked against the rules and the limits as it comes. */
export class Batch {
  private readonly draft: Draft;
  /** With null for a row that is to be unstaged. */
  private readonly changes = new RowMap<Change | null>();
  private readonly numbers: number[] = [];
  private readonly account: Account;
  /** What the draft stands to gain. */
  private readonly growth = new Totals();
  private lastNumber: number;

  constructor(draft: Draft) {
    this.draft = draft;
    this.account = draft.account.budget.open();
    this.lastNumber = draft.lastNumber;
  }

  /** What a row will have staged on it. */
  get(number: number): Change | undefined {
    const change = this.changes.get(number);
    return change === undefined ? this.draft.changes.get(number) : (change ?? undefined);
  }

  /** Replaces that, with no check but for the limits. */
  put(number: number, change: Change | undefined): void {
    const { draft, growth } = this;
    const { limits } = this.account.budget;
    growth.add(this.get(number), -1);
    const { memory } = growth;
    growth.add(change);
    draft.expectRoom(growth.inserts);
    if (growth.text > 0 && draft.totals.text + growth.text > limits.maxBytes) {
      throw limitExceeded(limits, 'maxBytes', 'what is staged', 'APPLY it in parts.');
    }
    // What it replaces is held until the commit.
    this.account.charge(growth.memory - memory, 'this change', 'APPLY or DISCARD what is staged, or change less.');
    if (!this.changes.has(number)) this.numbers.push(number);
    this.changes.set(number, change ?? null);
  }

  /** Sets some cells of a row. `form` says which of the row's two forms the values are written in. */
  update(number: number, cells: Cells, form: keyof Row = 'shown'): void {
    const change = this.get(number);
    if (!change) this.draft.expectRow(number);
    if (change?.action === 'delete') throw this.draft.deleted(number);
    const merged = this.merge(number, change, cells, form);
    if (change?.action === 'insert' || change?.unjoined) this.put(number, { ...change, cells: merged });
    else if (merged.size > 0) this.put(number, { action: 'update', cells: merged });
    else if (change) this.put(number, undefined);
  }

  /** Adds a row, and returns its number. */
  insert(cells: Cells, unshown?: Extract<Change, { action: 'insert' }>['unshown']): number {
    this.draft.checkInsert();
    const number = this.nextNumber();
    this.put(number, { action: 'insert', cells: this.merge(number, undefined, cells, 'shown'), unshown });
    return number;
  }

  nextNumber(): number {
    return ++this.lastNumber;
  }

  delete(number: number): void {
    this.draft.expectRow(number);
    const row = this.draft.snapshot.get(number);
    if (row) this.draft.checkDelete(number, row);
    this.put(number, row && deletionOf(this.draft.plan, this.get(number)));
  }

  revert(number: number): void {
    this.draft.expectRow(number);
    this.put(number, undefined);
  }

  /** Stages the changes, unless they contradict each other or those that are staged already. */
  *commit(): Work<void> {
    const { plan, snapshot } = this.draft;
    const writes = new WriteSet(plan, snapshot);
    yield* each(plan.repeats ? yield* this.rowsThatCouldClash() : [], (number) => {
      const change = this.get(number);
      if (change) writes.add(number, change);
    });
    this.draft.grow(this.numbers, (number) => this.get(number), this.growth);
  }

  close(): void {
    this.account.close();
  }

  /** A cell that is given the value that it would have anyway drops out. */
  private merge(
    number: number,
    change: Exclude<Change, { action: 'delete' }> | undefined,
    cells: Cells,
    form: keyof Row,
  ): Cells {
    const held = this.draft.snapshot.get(number);
    // A row that UNDO brings back shows its old value wherever nothing is staged.
    const restored = change?.action === 'insert' && change.restores ? change.cells : undefined;
    const drops = (column: number, value: Value): boolean =>
      held ? value === cellOf(held, column, form) : value === DEFAULT && !restored?.has(column);
    let intact = !change;
    cells.forEach((value, column) => {
      this.draft.checkCell(number, column, value);
      intact &&= !drops(column, value);
    });
    // Many thousands of rows that are given the same cells share them.
    if (intact) return cells;
    const merged = new Map(change?.cells);
    for (const [column, value] of cells) {
      if (drops(column, value)) merged.delete(column);
      else merged.set(column, value);
    }
    return merged;
  }

  private *rowsThatCouldClash(): Work<Set<number>> {
    const { plan, snapshot } = this.draft;
    const numbers = new Set(this.numbers);
    const records = new Set<string>();
    yield* each(this.numbers, (number) => {
      const row = snapshot.get(number);
      if (row) for (const source of plan.sources) records.add(recordId(source, keyOf(source, row)));
    });
    yield* each(records, (record) => {
      for (const number of snapshot.showing(record)) numbers.add(number);
    });
    return numbers;
  }
}
