import { PgError, SqlState } from '../wire/error.js';
import { notNow } from './draft/error.js';
import type { EditEvent, EndReason } from './view.js';

/** Lets one command at a time work on an edit, and tells those who watch it what has happened. */
export class Activity {
  /** Grows with every change. */
  revision = 0;
  private readonly listeners = new Set<(event: EditEvent) => void>();
  private state: 'idle' | 'busy' | 'ended' = 'idle';

  get ended(): boolean {
    return this.state === 'ended';
  }

  subscribe(listener: (event: EditEvent) => void): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  /** Keeps all others out until `leave`. */
  enter(): void {
    if (this.ended) throw notNow('the edit has ended', 'Open a new one with EDIT.');
    if (this.state === 'busy') {
      throw new PgError(SqlState.objectInUse, 'the edit is busy with another command', { hint: 'Try again shortly.' });
    }
    this.state = 'busy';
  }

  leave(): void {
    if (!this.ended) this.state = 'idle';
  }

  changed(): void {
    this.revision++;
    for (const listener of [...this.listeners]) listener({ kind: 'change' });
  }

  end(reason: EndReason): void {
    this.state = 'ended';
    for (const listener of [...this.listeners]) listener({ kind: 'end', reason });
    this.listeners.clear();
  }
}
