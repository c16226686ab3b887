import { type Account, type Limits, limitExceeded } from '../../sql/budget.js';
import { PgError, SqlState } from '../../wire/error.js';
import type { Plan } from '../plan/plan.js';
import { missingRecord, type Refusal } from '../plan/refusals.js';
import { type Cells, type Change, type Changes, sizeOfChange } from './changes.js';
import { notNow, RowError } from './error.js';
import { hasRecord, keyOf, type Row, recordId, type Snapshot } from './snapshot.js';
import { DEFAULT, type Value } from './values.js';
import { WriteSet } from './writes.js';

const NOT_TEXT = /[\0\p{Surrogate}]/u;

/** The changes staged on a snapshot, and the rules for what may be staged. */
export class Draft {
  readonly plan: Plan;
  readonly snapshot: Snapshot;
  /** The highest row number ever given out. */
  lastNumber: number;
  /** An undo takes the rows backwards, so that each statement meets the state that its original left. */
  backwards = false;
  private readonly limits: Limits;
  private readonly staged = new Map<number, Change>();
  private inserts = 0;
  private bytes = 0;

  /** `statement` is the account that was charged for reading the rows. */
  constructor(plan: Plan, snapshot: Snapshot, statement: Account) {
    this.plan = plan;
    this.snapshot = snapshot;
    this.limits = statement.budget.limits;
    this.lastNumber = snapshot.count;
  }

  get changes(): ReadonlyMap<number, Change> {
    return this.staged;
  }

  has(number: number): boolean {
    return this.snapshot.get(number) !== undefined || this.staged.has(number);
  }

  numbers(first: number, last: number): number[] {
    const numbers: number[] = [];
    for (let number = first; number <= last; number++) if (this.has(number)) numbers.push(number);
    return numbers;
  }

  expectRow(number: number): void {
    if (this.has(number)) return;
    throw new PgError(SqlState.invalidParameterValue, `the edit has no row ${number}`, {
      hint: 'Rows go by the _row that SHOW gives them, not by their key.',
    });
  }

  /** A row's columns with what is staged on them. */
  values(number: number): readonly Value[] {
    const { columns } = this.plan;
    const change = this.staged.get(number);
    const row = this.snapshot.get(number);
    if (!change && row?.shown.length === columns.length) return row.shown;
    const restored = change?.action === 'insert' ? change.restores?.row : undefined;
    const held = (row ?? restored)?.shown;
    const values: Value[] =
      held?.slice(0, columns.length) ??
      columns.map(({ origin }) => (origin && origin.source === this.plan.target ? DEFAULT : null));
    if (change && change.action !== 'delete') for (const [column, value] of change.cells) values[column] = value;
    return values;
  }

  /** Why a cell cannot be written. A `row` of undefined is a new one. */
  refusal(row: Row | undefined, column: number): Refusal | undefined {
    const planned = this.plan.columns[column];
    if (!planned) throw new PgError(SqlState.undefinedColumn, `the edit has no column number ${column}`);
    if (!row) return planned.refusals.insert;
    const source = planned.origin?.source;
    if (!source || hasRecord(source, row)) return planned.refusals.update;
    return missingRecord(source);
  }

  checkCell(number: number, column: number, value: Value): void {
    const row = this.snapshot.get(number);
    const refusal = this.refusal(row, column);
    const name = this.plan.columns[column]?.name;
    if (refusal && (row || value !== DEFAULT)) {
      const message = `column "${name}" of ${row ? `row ${number}` : 'a new row'} is read-only: ${refusal.reason}`;
      throw new RowError(new PgError(refusal.code, message), number, column);
    }
    if (typeof value === 'string' && NOT_TEXT.test(value)) {
      const message = `column "${name}" cannot hold a NUL character or half a surrogate pair`;
      throw new RowError(new PgError(SqlState.untranslatableCharacter, message), number, column);
    }
  }

  checkInsert(): void {
    const refusal = this.plan.refusals.insert;
    if (refusal) throw new PgError(refusal.code, `cannot insert a row: ${refusal.reason}`);
  }

  checkDelete(number: number, row: Row): void {
    const { target, refusals } = this.plan;
    const absent = target && !hasRecord(target, row) ? missingRecord(target) : undefined;
    const refusal = refusals.delete ?? absent;
    if (refusal)
      throw new RowError(new PgError(refusal.code, `cannot delete row ${number}: ${refusal.reason}`), number);
  }

  /** The change that a row would have with these cells set as well. */
  withCells(number: number, cells: Cells): Change | undefined {
    this.expectRow(number);
    const change = this.staged.get(number);
    if (change?.action === 'delete')
      throw new RowError(notNow(`row ${number} is deleted`, `REVERT ${number} brings it back.`), number);
    const merged = this.merge(number, change?.cells, cells);
    if (change?.action === 'insert') return { ...change, cells: merged };
    return merged.size > 0 ? { action: 'update', cells: merged } : undefined;
  }

  newRow(number: number, cells: Cells): Change {
    return { action: 'insert', cells: this.merge(number, undefined, cells) };
  }

  /** Stages all of them, or none if together they break a limit or contradict each other. */
  stage(changes: Changes): void {
    const { inserts, bytes } = this.totalsAfter(changes);
    if (this.snapshot.count + inserts > this.limits.maxEditRows && inserts > this.inserts) {
      throw limitExceeded(this.limits, 'maxEditRows', 'the edit');
    }
    if (this.snapshot.bytes + bytes > this.limits.maxBytes && bytes > this.bytes) {
      throw limitExceeded(this.limits, 'maxBytes', 'the edit');
    }
    const writes = new WriteSet(this.plan, this.snapshot);
    for (const number of this.rowsThatCouldClash(changes)) {
      const change = changes.has(number) ? changes.get(number) : this.staged.get(number);
      if (change) writes.add(number, change);
    }
    this.put(changes);
  }

  /** Stages without a check. */
  put(changes: Changes): void {
    ({ inserts: this.inserts, bytes: this.bytes } = this.totalsAfter(changes));
    for (const [number, change] of changes) {
      if (change) this.staged.set(number, change);
      else this.staged.delete(number);
      this.lastNumber = Math.max(this.lastNumber, number);
    }
    if (this.staged.size === 0) this.backwards = false;
  }

  /** The changes that would unstage everything. */
  cleared(): Map<number, Change | undefined> {
    return new Map([...this.staged.keys()].map((number) => [number, undefined]));
  }

  /** The staged changes, in the order in which they are to be written. */
  inOrder(): [number, Change][] {
    return [...this.staged].sort(([a], [b]) => (this.backwards ? b - a : a - b));
  }

  /** A cell that is given the value that it would have anyway drops out. */
  private merge(number: number, staged: Cells | undefined, cells: Cells): Cells {
    const row = this.snapshot.get(number);
    const drops = (column: number, value: Value): boolean => value === (row ? row.shown[column] : DEFAULT);
    let intact = !staged;
    for (const [column, value] of cells) {
      this.checkCell(number, column, value);
      intact &&= !drops(column, value);
    }
    // Many thousands of rows that are given the same cells share them.
    if (intact) return cells;
    const merged = new Map(staged);
    for (const [column, value] of cells) {
      if (drops(column, value)) merged.delete(column);
      else merged.set(column, value);
    }
    return merged;
  }

  private totalsAfter(changes: Changes): { inserts: number; bytes: number } {
    let { inserts, bytes } = this;
    for (const [number, change] of changes) {
      const old = this.staged.get(number);
      inserts += Number(change?.action === 'insert') - Number(old?.action === 'insert');
      bytes += sizeOfChange(change) - sizeOfChange(old);
    }
    return { inserts, bytes };
  }

  private rowsThatCouldClash(changes: Changes): Set<number> {
    const numbers = new Set<number>();
    if (!this.plan.repeats) return numbers;
    const records = new Set<string>();
    for (const number of changes.keys()) {
      numbers.add(number);
      const row = this.snapshot.get(number);
      if (row) for (const source of this.plan.sources) records.add(recordId(source, keyOf(source, row)));
    }
    for (const record of records) for (const number of this.snapshot.showing(record)) numbers.add(number);
    return numbers;
  }
}
