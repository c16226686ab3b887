import type { Transaction } from '../../edit/connection.js';
import { TransactionStatus } from '../../wire/codes.js';
import type { Relay } from '../relay/relay.js';

/** Follows how the connection's transactions end, for those that an edit has asked about. */
export class Transactions {
  private readonly relay: Relay;
  private watched: { outcome: Transaction['outcome']; readonly errorsBefore: number } | undefined;

  constructor(relay: Relay) {
    this.relay = relay;
  }

  get current(): Transaction {
    this.watched ??= { outcome: 'open', errorsBefore: this.relay.errors };
    return this.watched;
  }

  completed(tag: string): void {
    if (tag === 'COMMIT') this.end(true);
    else if (tag === 'ROLLBACK' || tag === 'PREPARE TRANSACTION') this.end(false);
  }

  ready(status: number): void {
    if (status === TransactionStatus.idle) this.end(true);
  }

  /** A commit that fails has no tag, so any error leaves the outcome for the server to tell. */
  end(commits: boolean): void {
    const { watched } = this;
    if (!watched) return;
    watched.outcome = commits && this.relay.errors === watched.errorsBefore ? 'committed' : 'in doubt';
    this.watched = undefined;
  }
}
