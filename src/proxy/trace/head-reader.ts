import { type BoundValues, type Excerpt, excerptOf, MAX_TEXT_BYTES, MAX_VALUE_BYTES } from '../../trace/statement.js';
import { HEADER_SIZE } from '../../wire/codes.js';
import { HEAD_SIZE } from '../../wire/framer.js';

/** Reads the start of a client's message, which may be cut short or malformed. Judging it is the server's job. */
export class HeadReader {
  private readonly bytes: Buffer;
  private readonly end: number;
  private at: number;

  constructor(bytes: Buffer, start: number, end: number) {
    this.bytes = bytes;
    this.at = start + HEADER_SIZE;
    this.end = end;
  }

  byte(): number | undefined {
    return this.has(1) ? this.bytes[this.at++] : undefined;
  }

  /** The server tells names apart by their first 63 bytes. */
  name(): string {
    return this.string(63).bytes;
  }

  text(): Excerpt {
    return this.string(MAX_TEXT_BYTES);
  }

  /** A count, and that many numbers of two or four bytes. */
  numbers(size: 2 | 4): number[] {
    const numbers: number[] = [];
    for (let left = this.number(2); left > 0 && this.has(size); left--) numbers.push(this.number(size));
    return numbers;
  }

  values(): Omit<BoundValues, 'types'> {
    const formats = this.numbers(2);
    const complete = this.has(2);
    const count = this.number(2);
    const values: (Excerpt | null)[] = [];
    for (let kept = 0; values.length < count && this.has(4) && kept < HEAD_SIZE; ) {
      const length = this.number(4) | 0;
      const value =
        length < 0
          ? null
          : excerptOf(this.bytes, this.at, Math.min(this.at + length, this.end), MAX_VALUE_BYTES, this.has(length));
      values.push(value);
      this.at += Math.max(length, 0);
      kept += 4 + (value?.bytes.length ?? 0);
    }
    return { formats, values, cut: !complete || values.length < count };
  }

  private has(length: number): boolean {
    return this.at + length <= this.end;
  }

  private number(size: 2 | 4): number {
    if (!this.has(size)) return 0;
    this.at += size;
    return this.bytes.readUIntBE(this.at - size, size);
  }

  private string(limit: number): Excerpt {
    const { bytes, at, end } = this;
    if (at < end && bytes[at] === 0) {
      this.at++;
      return EMPTY;
    }
    const zero = bytes.indexOf(0, at);
    const stop = zero === -1 || zero >= end ? end : zero;
    this.at = stop + 1;
    return excerptOf(bytes, Math.min(at, end), stop, limit, stop < end);
  }
}

const EMPTY: Excerpt = { bytes: '', cut: false };
