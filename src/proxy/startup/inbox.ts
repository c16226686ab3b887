import { HEADER_SIZE } from '../../wire/codes.js';
import { PgError, SqlState } from '../../wire/error.js';
import type { Link, LinkEvents } from '../net/link.js';

/** The server's PG_MAX_AUTH_TOKEN_LENGTH, and a header. No message of a login is longer. */
const MAX_MESSAGE_SIZE = 65_535 + HEADER_SIZE;

/** The other side went away while more was expected of it. */
export class PeerGone extends Error {}

/** Reads a link one packet at a time, until the login is over and the relay takes the link. */
export class Inbox implements LinkEvents {
  readonly link: Link;
  private ended = false;
  private buffer: Buffer = Buffer.alloc(0);
  private failure: Error | undefined;
  private wake: () => void = () => {};

  constructor(link: Link) {
    this.link = link;
    link.events = this;
  }

  get size(): number {
    return this.buffer.length;
  }

  data(chunk: Buffer, length: number): void {
    this.buffer = Buffer.concat([this.buffer, chunk.subarray(0, length)]);
    this.link.setPaused(this.size > MAX_MESSAGE_SIZE);
    this.wake();
  }

  end(error?: Error): void {
    this.ended = true;
    this.failure ??= error;
    this.wake();
  }

  drain(): void {}

  /** Gives the link to a new reader, who first gets what is unread. */
  handOver(events: LinkEvents): void {
    const unread = this.take();
    this.link.events = events;
    events.data(unread, unread.length);
    if (this.ended) events.end(this.failure);
  }

  /** Waits for `size` bytes, and leaves them unread. */
  async peek(size: number): Promise<Buffer> {
    await this.until(() => this.size >= size);
    return this.buffer.subarray(0, size);
  }

  async read(size: number): Promise<Buffer> {
    await this.peek(size);
    return this.take(size);
  }

  /** Takes bytes that have arrived: by default, all. */
  take(size: number = this.size): Buffer {
    const taken = this.buffer.subarray(0, size);
    this.buffer = this.buffer.subarray(size);
    this.link.setPaused(this.size > MAX_MESSAGE_SIZE);
    return taken;
  }

  /** Waits for a whole message, and leaves it unread. */
  async peekMessage(): Promise<Buffer> {
    await this.until(() => this.size >= HEADER_SIZE && this.size >= this.nextMessageSize());
    return this.buffer.subarray(0, this.nextMessageSize());
  }

  async readMessage(): Promise<Buffer> {
    return this.take((await this.peekMessage()).length);
  }

  /** Sends at once. */
  send(message: Buffer): void {
    this.link.send(message);
    this.link.flush();
  }

  /** Waits for the end of a TLS handshake. */
  async handshake(socket: NodeJS.EventEmitter, event: 'secure' | 'secureConnect'): Promise<void> {
    let done = false;
    socket.once(event, () => {
      done = true;
      this.wake();
    });
    await this.until(() => done);
  }

  private nextMessageSize(): number {
    const size = 1 + this.buffer.readInt32BE(1);
    if (size >= HEADER_SIZE && size <= MAX_MESSAGE_SIZE) return size;
    throw new PgError(SqlState.protocolViolation, 'invalid message length');
  }

  /** A later wait replaces an earlier one, which then never settles. */
  private async until(ready: () => boolean): Promise<void> {
    while (!ready()) {
      if (this.ended) throw new PeerGone(this.failure ? reasonOf(this.failure) : 'it closed the connection');
      await new Promise<void>((resolve) => {
        this.wake = resolve;
      });
    }
  }
}

/** A host with several addresses fails with an error for each, under an empty message. */
function reasonOf(error: Error): string {
  return error instanceof AggregateError ? reasonOf(error.errors[0]) : error.message.trim();
}
