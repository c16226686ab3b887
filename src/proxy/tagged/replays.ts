import type { ServerState } from '../relay/server-state.js';

const MAX_ENTRIES = 64;
/** Of a query, and of its reply. */
const MAX_SIZE = 1024;

/**
 * The replies to a connection's recent local queries, byte for byte. A local answer depends only on
 * its text and on the session, so it can be sent again until the session changes.
 */
export class Replays {
  private readonly state: ServerState;
  private replies = new Map<string, Buffer>();
  private version = 0;

  constructor(state: ServerState) {
    this.state = state;
  }

  /** `bytes[start..end]` is the query's text. */
  find(bytes: Buffer, start: number, end: number): Buffer | undefined {
    if (this.replies.size === 0 || end - start > MAX_SIZE || this.version !== this.state.version) return undefined;
    const reply = this.replies.get(bytes.toString('latin1', start, end));
    // Its last byte is the transaction status.
    return reply?.[reply.length - 1] === this.state.status ? reply : undefined;
  }

  keep(text: Buffer, reply: Buffer): void {
    if (text.length > MAX_SIZE || reply.length > MAX_SIZE) return;
    if (this.version !== this.state.version || this.replies.size >= MAX_ENTRIES) this.replies = new Map();
    this.version = this.state.version;
    this.replies.set(text.toString('latin1'), reply);
  }
}
