import type { Backend } from '../sql/backend.js';
import type { Edit } from './edit.js';

/** What an edit needs from the connection that holds it. */
export interface EditHost {
  /**
   * Runs `work` on the user's connection between their statements, unseen by their client, all or
   * nothing: under a savepoint if they have a transaction open. Throws 55006 if the connection is
   * busy, 25P02 if its transaction is aborted and 08006 if it has ended.
   */
  whenIdle<T>(work: (backend: Backend) => Promise<T>): Promise<T>;
  /** Counts an event for the metrics. */
  count(event: 'opened' | 'applied' | 'conflict'): void;
  /** Offers the slot's open edit as a page, until that edit ends. Undefined when HTTP is off. */
  publish(slot: EditSlot): Promise<string | undefined>;
}

/** A connection's one edit, if it has one. */
export class EditSlot {
  readonly host: EditHost;
  current: Edit | undefined;

  constructor(host: EditHost) {
    this.host = host;
  }

  /** The edit's part of META STATUS. */
  status(): (readonly [name: string, value: string])[] {
    return [];
  }

  /** Ends the open edit, if there is one. */
  close(_reason: 'discarded' | 'disconnected'): void {}
}
