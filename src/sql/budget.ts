import { PgError, SqlState } from '../wire/error.js';
import type { RowMeasure } from '../wire/packed-row.js';

export interface Limits {
  /** Rows in an edit. */
  readonly maxEditRows: number;
  /** Bytes in an edit, a tagged statement or a local answer. */
  readonly maxBytes: number;
  /** Bytes of memory that all edits, traces and tagged statements may hold together. */
  readonly maxMemory: number;
}

const FLAGS: Readonly<Record<keyof Limits, string>> = {
  maxEditRows: '--max-edit-rows',
  maxBytes: '--max-bytes',
  maxMemory: '--max-memory',
};

/** `what` is the subject of the message, such as "the edit". `advice` is a way out besides raising the limit. */
export function limitExceeded(limits: Limits, limit: keyof Limits, what: string, advice?: string): PgError {
  const unit = limit === 'maxEditRows' ? 'rows' : 'bytes';
  const raise = `The ${limit} setting (${FLAGS[limit]}) raises the limit.`;
  const hint = advice ? `${advice} ${raise}` : raise;
  const amount = `${limits[limit]} ${unit} (${limit})`;
  return limit === 'maxMemory'
    ? new PgError(SqlState.outOfMemory, `${what} does not fit in the proxy's memory limit of ${amount}`, { hint })
    : new PgError(SqlState.programLimitExceeded, `${what} exceeds the limit of ${amount}`, { hint });
}

const LARGE_ACCOUNT = 1024 * 1024;

/** The memory that one proxy's connections share. */
export class Budget {
  readonly limits: Limits;
  /** The sum of all accounts. */
  held = 0;
  /** Hears that an account which held much has given some of it back. */
  onLargeRefund: (() => void) | undefined;

  constructor(limits: Limits) {
    this.limits = limits;
  }

  /** Whoever opens an account closes it. */
  open(): Account {
    return new Account(this);
  }
}

/** The share of the budget that one statement, edit, trace or request holds. */
export class Account {
  readonly budget: Budget;
  private bytes = 0;

  constructor(budget: Budget) {
    this.budget = budget;
  }

  get held(): number {
    return this.bytes;
  }

  fits(bytes: number): boolean {
    return bytes <= 0 || this.budget.held + bytes <= this.budget.limits.maxMemory;
  }

  /** Call it before the memory is taken. Throws 53200, and charges nothing, if there is no room. */
  charge(bytes: number, what: string, advice?: string): void {
    if (!this.fits(bytes)) {
      const { limits, held } = this.budget;
      const detail = `It needs ${Math.ceil(bytes)} more bytes, and edits, traces and tagged statements hold ${held}.`;
      throw limitExceeded(limits, 'maxMemory', what, advice).with({ detail });
    }
    this.record(this.bytes + bytes);
  }

  refund(bytes: number): void {
    this.record(this.bytes - bytes);
  }

  /** Sets the total with no check, for what is held already and must not be lost, such as the rows of an APPLY. */
  record(total: number): void {
    const bytes = Math.max(0, Math.ceil(total));
    if (this.bytes >= LARGE_ACCOUNT && bytes < this.bytes) this.budget.onLargeRefund?.();
    this.budget.held += bytes - this.bytes;
    this.bytes = bytes;
  }

  /** Gives all back. The account can be used again. */
  close(): void {
    this.record(0);
  }
}

// V8's sizes on 64 bits with no pointer compression.
const POINTER = 8;
const STRING_HEADER = 24;
const ARRAY_HEADER = 48;
const WIDE_CHARACTER = /[\u0100-\uffff]/;

/** The memory that a string takes. One character beyond Latin-1 doubles all of it. */
export function sizeOfText(text: string): number {
  return STRING_HEADER + text.length * (WIDE_CHARACTER.test(text) ? 2 : 1);
}

/** The memory that a packed row will take once it is decoded, which is more than it takes before. */
export function sizeOfPacked({ width, texts, bytes }: RowMeasure): number {
  return ARRAY_HEADER + width * POINTER + texts * STRING_HEADER + bytes;
}

/** The memory that an array of values takes. A NULL takes its place in the array too. */
export function sizeOfRow(row: readonly unknown[]): number {
  let bytes = ARRAY_HEADER + row.length * POINTER;
  for (const value of row) if (typeof value === 'string') bytes += sizeOfText(value);
  return bytes;
}
