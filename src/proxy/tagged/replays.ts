import { knownSession } from '../../functions/index.js';
import type { Backend } from '../../sql/backend.js';
import { type Account, sizeOfText } from '../../sql/budget.js';
import type { ServerState } from '../relay/server-state.js';

const MAX_ENTRIES = 64;
/** Of a query, and of its reply. */
const MAX_SIZE = 1024;
/** A Buffer's own objects, and its place in the map. */
const ENTRY_OVERHEAD = 256;

/**
 * The replies to a connection's recent local queries, byte for byte. A local answer depends only on
 * its text and on the session, so it can be sent again until the session changes.
 */
export class Replays {
  private readonly state: ServerState;
  private readonly backend: Backend;
  private readonly memory: Account;
  private readonly replies = new Map<string, Buffer>();
  /** What the replies were made under. */
  private session: object | undefined;
  private reports = 0;

  constructor(state: ServerState, backend: Backend, memory: Account) {
    this.state = state;
    this.backend = backend;
    this.memory = memory;
  }

  /** `bytes[start..end]` is the query's text. */
  find(bytes: Buffer, start: number, end: number): Buffer | undefined {
    if (this.replies.size === 0 || end - start > MAX_SIZE || !this.holds) return undefined;
    const reply = this.replies.get(bytes.toString('latin1', start, end));
    // Its last byte is the transaction status.
    return reply?.[reply.length - 1] === this.state.status ? reply : undefined;
  }

  /** A reply for which the budget has no room is not kept. */
  keep(text: Buffer, reply: Buffer): void {
    if (text.length > MAX_SIZE || reply.length > MAX_SIZE) return;
    if (!this.holds || this.replies.size >= MAX_ENTRIES) this.clear();
    this.session = knownSession(this.backend);
    this.reports = this.state.reports;
    const key = text.toString('latin1');
    const size = this.replies.has(key) ? 0 : sizeOfText(key) + reply.length + ENTRY_OVERHEAD;
    if (!this.memory.fits(size)) return;
    this.memory.record(this.memory.held + size);
    // A small Buffer is a slice of Node's pool, and would keep all of that alive.
    this.replies.set(key, Buffer.alloc(reply.length, reply));
  }

  /** Call it when the connection ends. */
  clear(): void {
    this.replies.clear();
    this.memory.close();
  }

  private get holds(): boolean {
    const { session } = this;
    return session !== undefined && session === knownSession(this.backend) && this.reports === this.state.reports;
  }
}
