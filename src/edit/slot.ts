import { callerOf } from '../catalog/caller.js';
import type { Backend } from '../sql/backend.js';
import { quoteName } from '../sql/quote.js';
import { PgError, SqlState } from '../wire/error.js';
import type { BorrowOptions, EditConnection, Transaction } from './connection.js';
import type { Draft } from './draft/draft.js';
import { notNow } from './draft/error.js';
import { Edit, type EndReason } from './edit.js';
import { objectionToQueries } from './lookup/read-only.js';

export type EditCounter = (event: 'opened' | 'applied' | 'conflict') => void;

/** The database and the roles to which an edit belongs. */
export interface Owner {
  readonly login: EditConnection['login'];
  /** As `callerOf` gives it. */
  readonly caller: string;
}

/** One edit, whose it is, and the connection that used it last. */
export class EditSlot {
  readonly edit: Edit;
  readonly owner: Owner;
  readonly tag: string;
  /** Undefined while the edit is a connection's own. */
  name: string | undefined;
  /** Whether pgmeta chose the name, for changes that their connection left behind. */
  kept = false;
  url: string | undefined;
  lastUsed: number = performance.now();
  private readonly temporary: boolean;
  private readonly listeners = new Set<() => void>();
  private holder: { readonly connection: EditConnection; readonly transaction: Transaction } | undefined;
  private lastApply: Transaction | undefined;

  constructor(draft: Draft, connection: EditConnection, tag: string, count: EditCounter) {
    this.edit = new Edit(draft, (event) => {
      if (event === 'applied') this.lastApply = this.holder?.connection.transaction;
      count(event);
    });
    this.owner = { login: connection.login, caller: draft.plan.caller };
    this.tag = tag;
    this.temporary = draft.plan.temporary;
    this.holder = { connection, transaction: connection.transaction };
  }

  /** False while no connection is at hand, so that only a command can apply the edit. */
  get connected(): boolean {
    return this.holder !== undefined;
  }

  get inTransaction(): boolean {
    return this.holder?.connection.inTransaction ?? false;
  }

  /** Whether it has staged changes, or may have once the server says what became of its last APPLY. */
  get mayHoldChanges(): boolean {
    return this.edit.stagedRows > 0 || (this.lastApply !== undefined && this.lastApply.outcome !== 'committed');
  }

  /** Whether its last APPLY waits for the end of a transaction. */
  get awaitsCommit(): boolean {
    return this.lastApply?.outcome === 'open';
  }

  /** How a command for this edit begins. */
  get prefix(): string {
    return this.name === undefined ? this.tag : `${this.tag} IN ${nameAsTyped(this.name)}`;
  }

  touch(): void {
    this.lastUsed = performance.now();
  }

  /** Calls `listener` when the name or the connection changes. */
  watch(listener: () => void): void {
    this.listeners.add(listener);
  }

  isHeldBy(connection: EditConnection): boolean {
    return this.holder?.connection === connection;
  }

  /** Throws 55006 if another connection has yet to commit the last APPLY, whose rows this one cannot see. */
  async expectCommitted(connection: EditConnection, backend: Backend): Promise<void> {
    if (this.isHeldBy(connection)) return;
    if (!this.awaitsCommit) await this.edit.settle(backend);
    if (!this.awaitsCommit && !this.edit.uncommitted) return;
    throw new PgError(SqlState.objectInUse, `the last APPLY of edit "${this.name}" is not committed yet`, {
      hint: 'COMMIT or ROLLBACK on the connection that applied it.',
    });
  }

  /** Makes this the connection that holds the edit. */
  moveTo(connection: EditConnection): void {
    const moves = !this.isHeldBy(connection);
    if (moves && this.temporary) {
      const hint = this.holder
        ? 'Use the connection that opened it.'
        : `The table is gone. ${this.prefix} DISCARD ends it.`;
      throw notNow(`edit "${this.name}" reads a temporary table, so it cannot move to another connection`, hint);
    }
    this.holder = { connection, transaction: connection.transaction };
    this.touch();
    if (moves) this.changed();
  }

  /** Lets go of a connection that has ended, or was reset. */
  leave(): void {
    this.holder = undefined;
    this.changed();
  }

  async whenIdle<T>(work: (backend: Backend) => Promise<T>, options?: BorrowOptions): Promise<T> {
    const { holder } = this;
    const hint = `Run ${this.prefix} APPLY from your client.`;
    if (!holder) throw new PgError(SqlState.connectionFailure, 'no database connection holds this edit', { hint });
    const { connection, transaction } = holder;
    const named = this.name !== undefined;

    // A pool may have lent the connection to someone else since.
    const lentOut = new PgError(SqlState.objectInUse, 'the database connection has gone on to other work', { hint });
    if (named && connection.inTransaction && transaction.outcome !== 'open') throw lentOut;
    // A refusal is returned, since to throw it there would have the server log an error.
    const outcome = await connection.whenIdle(async (backend) => {
      const objection = options?.yields ? await objectionToQueries(backend) : undefined;
      if (objection) return objection;
      if (named && (await callerOf(backend)) !== this.owner.caller) return lentOut;
      return { result: await work(backend) };
    }, options);
    if (outcome instanceof PgError) throw outcome;
    return outcome.result;
  }

  end(reason: EndReason): void {
    this.edit.end(reason);
  }

  private changed(): void {
    for (const listener of this.listeners) listener();
  }
}

/** Any word will do after IN, a keyword too. */
export function nameAsTyped(name: string): string {
  return /^[a-z_][a-z\d_]*$/.test(name) ? name : quoteName(name);
}
