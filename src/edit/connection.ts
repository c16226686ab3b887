import type { Backend } from '../sql/backend.js';

/** A transaction on one connection, as far as its replies tell. A rollback to a savepoint starts another. */
export interface Transaction {
  readonly outcome: 'open' | 'committed' | 'in doubt';
}

export interface BorrowOptions {
  /** Aborting it cancels the work, which rejects with 57014. */
  readonly signal?: AbortSignal | undefined;
  /** Whether the client's next statement cancels the work too. */
  readonly yields?: boolean | undefined;
}

/** What an edit needs from a client's connection. */
export interface EditConnection {
  readonly login: { readonly user: string; readonly database: string };
  /** Whether the user has a transaction block open. Makes no trip. */
  readonly inTransaction: boolean;
  /** The one that is open, or else the next. */
  readonly transaction: Transaction;
  /**
   * Runs `work` on the user's connection between their statements, unseen by their client, all or
   * nothing: under a savepoint if they have a transaction open. Throws 55006 if the connection is
   * busy, 25P02 if its transaction is aborted and 08006 if there is none.
   */
  whenIdle<T>(work: (backend: Backend) => Promise<T>, options?: BorrowOptions): Promise<T>;
}
