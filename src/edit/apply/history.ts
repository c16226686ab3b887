import type { Backend } from '../../sql/backend.js';
import { sizeOfRow } from '../../sql/budget.js';
import { type Change, combine } from '../draft/changes.js';
import type { Draft } from '../draft/draft.js';
import type { RowChanges } from '../draft/snapshot.js';
import type { Done } from './execute.js';
import { fatesOf } from './transaction.js';
import { type Applied, digest } from './undo.js';

interface Entry {
  readonly applied: Applied;
  readonly transaction: string;
  readonly changes: ReadonlyMap<number, Change>;
}

/**
 * The APPLYs of an edit. One is committed only after it has returned, if at all: a deferred
 * constraint can fail, or the user can roll back. So each is kept until the server tells its fate.
 */
export class History {
  /** Whether an unsettled APPLY is known to be in a transaction that the user has to end. */
  uncommitted = false;
  private readonly draft: Draft;
  private committed: Applied | undefined;
  private unsettled: Entry[] = [];

  constructor(draft: Draft) {
    this.draft = draft;
  }

  /** The memory that it holds for UNDO and for rollbacks. */
  get bytes(): number {
    const kept = [this.committed, ...this.unsettled.map(({ applied }) => applied)];
    const rows = kept.flatMap((applied) => [...(applied?.before.values() ?? [])]);
    return rows.reduce((bytes, row) => bytes + (row ? sizeOfRow(row.shown) : 0), 0);
  }

  get last(): Applied | undefined {
    return this.unsettled.at(-1)?.applied ?? this.committed;
  }

  /** Moves the draft on to the state after an APPLY. */
  record(transaction: string, done: readonly Done[], rows: RowChanges, inTransaction: boolean): void {
    const { draft } = this;
    const before = draft.snapshot.replace(rows);
    this.unsettled.push({
      transaction,
      applied: { ...digest(done), before, backwards: draft.backwards },
      changes: new Map(draft.changes),
    });
    this.uncommitted ||= inTransaction;
    draft.put(draft.cleared());
  }

  /** Takes back those that were rolled back. Returns whether anything has changed. */
  async settle(backend: Backend): Promise<boolean> {
    const entries = this.unsettled;
    if (entries.length === 0) return false;
    const ids = entries.map(({ transaction }) => transaction);
    const fates = await fatesOf(backend, ids);
    const aborted = entries.filter((_, index) => fates[index] === 'aborted');
    for (const entry of aborted.toReversed()) this.takeBack(entry);
    if (aborted.length > 0) backend.notice('an APPLY was rolled back, so its changes are staged again');

    const wasUncommitted = this.uncommitted;
    this.committed = entries[fates.lastIndexOf('committed')]?.applied ?? this.committed;
    this.unsettled = entries.filter((_, index) => fates[index] === 'in progress');
    this.uncommitted &&= this.unsettled.length > 0;
    return aborted.length > 0 || this.uncommitted !== wasUncommitted;
  }

  private takeBack({ applied: { before, backwards }, changes }: Entry): void {
    const { draft } = this;
    draft.snapshot.replace(before);
    draft.backwards = backwards;
    const restaged = [...changes].map(
      ([number, change]) => [number, combine(change, draft.changes.get(number), draft.snapshot.get(number))] as const,
    );
    draft.put(new Map(restaged));
  }
}
