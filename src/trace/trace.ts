import type { Account } from '../sql/budget.js';
import { sizeOfStatement, type TracedStatement } from './statement.js';

export const MAX_STATEMENTS = 10_000;

/** A trace leaves the rest of the budget to edits, and to reading it. */
const SHARE_OF_BUDGET = 1 / 4;

/** The latest statements of one login role in one database. */
export class Trace {
  recording = true;
  /** How many of the oldest had to make room. */
  dropped = 0;
  /** Each connection that is recorded, as a function that gives the statement that it is running. */
  readonly connections = new Set<() => TracedStatement | undefined>();
  private readonly memory: Account;
  /** A ring, whose oldest statement is at `dropped`. */
  private ring: (TracedStatement | undefined)[] = [];
  private added = 0;
  private arrivals = 0;

  constructor(memory: Account) {
    this.memory = memory;
  }

  nextSequence(): number {
    return ++this.arrivals;
  }

  add(statement: TracedStatement): void {
    if (!this.recording) return;
    const { memory } = this;
    const size = sizeOfStatement(statement);
    const share = memory.budget.limits.maxMemory * SHARE_OF_BUDGET;
    while (this.added - this.dropped >= MAX_STATEMENTS || memory.held + size > share || !memory.fits(size)) {
      const oldest = this.ring[this.dropped % MAX_STATEMENTS];
      this.ring[this.dropped++ % MAX_STATEMENTS] = undefined;
      if (!oldest) {
        // Not even an empty trace has room for it.
        this.added++;
        return;
      }
      memory.refund(sizeOfStatement(oldest));
    }
    memory.record(memory.held + size);
    this.ring[this.added++ % MAX_STATEMENTS] = statement;
  }

  /** Oldest first, with those that are still running. */
  statements(): TracedStatement[] {
    const running = this.recording ? [...this.connections].map((running) => running()) : [];
    return [...this.ring, ...running]
      .filter((statement) => statement !== undefined)
      .sort((a, b) => a.sequence - b.sequence);
  }

  forget(): void {
    this.recording = false;
    this.ring = [];
    this.memory.close();
  }
}
