import { type Account, limitExceeded } from '../../sql/budget.js';
import { PgError, SqlState } from '../../wire/error.js';
import type { Plan, PlanColumn, Refusal } from '../plan/plan.js';
import { missingRecord } from '../plan/refusals.js';
import type { Change, Changes } from './changes.js';
import { notNow, RowError } from './error.js';
import { RowMap } from './row-map.js';
import { cellOf, hasRecord, type Row, type Snapshot } from './snapshot.js';
import { Totals } from './totals.js';
import { DEFAULT, type Value } from './values.js';

/** The changes staged on a snapshot, and the rules for what may be staged. */
export class Draft {
  readonly plan: Plan;
  readonly snapshot: Snapshot;
  /** The highest row number ever given out. */
  lastNumber: number;
  /** An undo takes the rows backwards, so that each statement meets the state that its original left. */
  backwards = false;
  /** Whether a text that a row shows may have come to mean another value, since the session's settings have changed. */
  shownUnderOtherSettings = false;
  /** What the edit holds. Whoever ends the edit closes it. */
  readonly account: Account;
  readonly totals = new Totals();
  private readonly staged = new RowMap<Change>();
  /** The last value that was found to be text, since many rows may be given one long value. */
  private checked = '';

  /** `statement` is the account that was charged for reading the rows. The draft takes that charge over. */
  constructor(plan: Plan, snapshot: Snapshot, statement: Account) {
    this.plan = plan;
    this.snapshot = snapshot;
    this.lastNumber = snapshot.count;
    this.account = statement.budget.open();
    statement.refund(snapshot.bytes);
    this.account.charge(snapshot.bytes, 'the edit', 'Select fewer rows or columns.');
  }

  /** How many more rows may be inserted. */
  get room(): number {
    return this.account.budget.limits.maxEditRows - this.snapshot.count - this.totals.inserts;
  }

  expectRoom(rows: number): void {
    if (rows > 0 && rows > this.room) throw limitExceeded(this.account.budget.limits, 'maxEditRows', 'the edit');
  }

  get changes(): ReadonlyMap<number, Change> {
    return this.staged;
  }

  has(number: number): boolean {
    return this.snapshot.get(number) !== undefined || this.staged.has(number);
  }

  isDeleted(number: number): boolean {
    return this.staged.get(number)?.action === 'delete';
  }

  numbers(first = 1, last = this.lastNumber): number[] {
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
    return this.valuesOf(this.snapshot.get(number), this.staged.get(number));
  }

  valuesOf(row: Row | undefined, change: Change | undefined): readonly Value[] {
    const { columns } = this.plan;
    if (!change && row?.shown.length === columns.length) return row.shown;
    const restored = change?.action === 'insert' ? change.restores?.row : undefined;
    const held = (row ?? restored)?.shown;
    const values: Value[] = held?.slice(0, columns.length) ?? columns.map((column) => this.unset(column));
    for (const [column, value] of change?.cells ?? []) values[column] = value;
    return values;
  }

  /** One of a row's values, in the form that loses nothing. */
  exactValue(number: number, column: number): Value {
    const change = this.staged.get(number);
    const staged = change?.cells?.get(column);
    if (staged !== undefined) return staged;
    const row = change?.action === 'insert' ? change.restores?.row : this.snapshot.get(number);
    if (row) return cellOf(row, column);
    return this.unset(this.plan.columns[column]);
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
    if (typeof value !== 'string' || value === this.checked) return;
    if (value.includes('\0') || !value.isWellFormed()) {
      const message = `column "${name}" cannot hold a NUL character or half a surrogate pair`;
      throw new RowError(new PgError(SqlState.untranslatableCharacter, message), number, column);
    }
    this.checked = value;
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

  /** The error for changing or copying a row that is staged for deletion. */
  deleted(number: number): RowError {
    return new RowError(notNow(`row ${number} is deleted`, `REVERT ${number} brings it back.`), number);
  }

  /** Stages without a check. What the user stages goes through a `Batch`. */
  put(changes: Changes): void {
    this.grow(changes.keys(), (number) => changes.get(number), this.growthBy(changes));
  }

  /** The same for a caller that has added the changes up already. */
  grow(numbers: Iterable<number>, changeOf: (number: number) => Change | undefined, growth: Totals): void {
    this.totals.addAll(growth);
    for (const number of numbers) {
      this.staged.set(number, changeOf(number));
      this.lastNumber = Math.max(this.lastNumber, number);
    }
    this.checked = '';
    if (this.staged.size === 0) this.backwards = false;
  }

  /** The changes that would unstage everything. */
  cleared(): Map<number, Change | undefined> {
    return new Map([...this.staged.keys()].map((number) => [number, undefined]));
  }

  /** The staged changes, in the order in which they are to be written. */
  inOrder(): [number, Change][] {
    return this.backwards ? [...this.staged].reverse() : [...this.staged];
  }

  private growthBy(changes: Changes): Totals {
    const growth = new Totals();
    for (const [number, change] of changes) {
      growth.add(this.staged.get(number), -1);
      growth.add(change);
    }
    return growth;
  }

  /** What a new row has where nothing is staged. */
  private unset(column: PlanColumn | undefined): Value {
    return column?.origin && column.origin.source === this.plan.target ? DEFAULT : null;
  }
}
