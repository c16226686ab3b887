import { HEADER_SIZE } from './codes.js';
import { PgError, SqlState } from './error.js';

/** What to do with a message, of which the handler may have seen only the beginning. */
export const Verdict = {
  /** Copy it to the output, and the rest of it as it arrives. */
  pass: 0,
  /** Skip all of it. */
  drop: 1,
  /** Ask again with its first `HEAD_SIZE` bytes. */
  needHead: 2,
  /** Ask again with all of it. */
  needWhole: 3,
  /** Ask again after `release`. The handler has called `hold`. */
  later: 4,
} as const;
export type Verdict = (typeof Verdict)[keyof typeof Verdict];

/** Enough for the names at the start of a Parse or Bind. */
export const HEAD_SIZE = 16_384;

/** No socket reads more at once. A longer message is gathered in one buffer, and never copied again. */
const LONG_MESSAGE_SIZE = 256 * 1024;

/**
 * `bytes[start..end]` is the first part, or all, of a message of `size` bytes. It is valid only during the call, but
 * for a whole message of over 256 kB, which the handler may keep.
 */
export type FrameHandler = (type: number, bytes: Buffer, start: number, end: number, size: number) => Verdict;

export interface FrameOutput {
  pass(bytes: Buffer, start: number, end: number): void;
}

/** Walks the message headers of one direction in place, and buffers only what its handler asks for. */
export class Framer {
  private readonly handler: FrameHandler;
  private readonly output: FrameOutput;
  private pending: Buffer[] = [];
  private pendingBytes = 0;
  /** Stands in for `pending` while a long message arrives. Its first `pendingBytes` are filled. */
  private gathering: Buffer | undefined;
  /** How many pending bytes it takes to go on. */
  private wanted = 0;
  /** What is left of a message that has had its verdict. */
  private remaining = 0;
  private passing = false;
  private holding = false;

  constructor(handler: FrameHandler, output: FrameOutput) {
    this.handler = handler;
    this.output = output;
  }

  get held(): boolean {
    return this.holding;
  }

  /** The bytes that wait for `release`. */
  get heldBytes(): number {
    return this.holding ? this.pendingBytes : 0;
  }

  /** Whether the output has had only part of a message, so that nothing else may be written to it. */
  get midMessage(): boolean {
    return this.remaining > 0 && this.passing;
  }

  /** The caller may reuse `chunk` afterwards. */
  push(chunk: Buffer, length: number): void {
    let at = 0;
    // Only what a waiting message lacks is copied, and the rest of the chunk is walked in place.
    while (this.pendingBytes > 0 && this.pendingBytes < this.wanted && at < length) {
      const lacking = chunk.subarray(at, Math.min(length, at + this.wanted - this.pendingBytes));
      at += lacking.length;
      this.gather(lacking);
      this.walkPending();
    }
    if (this.pendingBytes === 0 && !this.holding) at = this.walk(chunk, at, length);
    if (at < length) this.keep(Buffer.from(chunk.subarray(at, length)));
  }

  /** Stops before the next message, until `release`. */
  hold(): void {
    this.holding = true;
  }

  release(): void {
    this.holding = false;
    this.walkPending();
  }

  private keep(bytes: Buffer): void {
    this.pending.push(bytes);
    this.pendingBytes += bytes.length;
  }

  private gather(piece: Buffer): void {
    if (this.wanted <= LONG_MESSAGE_SIZE) {
      this.keep(Buffer.from(piece));
      return;
    }
    if (!this.gathering) {
      this.gathering = Buffer.allocUnsafeSlow(this.wanted);
      Buffer.concat(this.pending.splice(0)).copy(this.gathering);
    }
    this.pendingBytes += piece.copy(this.gathering, this.pendingBytes);
    if (this.pendingBytes < this.wanted) return;
    this.pending = [this.gathering];
    this.gathering = undefined;
  }

  private walkPending(): void {
    const [first] = this.pending;
    if (!first || this.holding || this.pendingBytes < this.wanted) return;
    const alone = this.pending.length === 1 || first.length >= Math.max(this.wanted, LONG_MESSAGE_SIZE);
    const bytes = alone ? first : Buffer.concat(this.pending);
    const following = alone ? this.pending.slice(1) : [];
    this.pending = [];
    this.pendingBytes = 0;
    const stop = this.walk(bytes, 0, bytes.length);
    if (stop < bytes.length) this.keep(bytes.subarray(stop));
    for (const piece of following) this.keep(piece);
    if (following.length > 0) this.walkPending();
  }

  /** Returns the offset of the first byte that has to wait. */
  private walk(bytes: Buffer, start: number, length: number): number {
    let at = Math.min(start + this.remaining, length);
    if (at > start) {
      this.remaining -= at - start;
      if (this.passing) this.output.pass(bytes, start, at);
    }
    this.wanted = HEADER_SIZE;
    while (length - at >= HEADER_SIZE && !this.holding) {
      const size = 1 + bytes.readInt32BE(at + 1);
      if (size < HEADER_SIZE) throw new PgError(SqlState.protocolViolation, 'invalid message length');
      const end = Math.min(at + size, length);
      const verdict = this.handler(bytes[at] ?? 0, bytes, at, end, size);
      if (verdict === Verdict.pass) this.output.pass(bytes, at, end);
      else if (verdict !== Verdict.drop) {
        if (verdict !== Verdict.later) this.wanted = verdict === Verdict.needWhole ? size : Math.min(size, HEAD_SIZE);
        break;
      }
      this.remaining = at + size - end;
      this.passing = verdict === Verdict.pass;
      at = end;
    }
    if (this.remaining > 0) this.wanted = 1;
    return at;
  }
}
