import { HEADER_SIZE } from './codes.js';
import { type Encoding, UTF8 } from './encoding.js';
import { PgError, SqlState } from './error.js';

/** Reads the fields of one message in order. Reading past its end is a protocol violation. */
export class FieldReader {
  private readonly message: Buffer;
  private offset = HEADER_SIZE;

  constructor(message: Buffer) {
    this.message = message;
  }

  byte(): number {
    return this.message.readUInt8(this.advance(1));
  }

  int16(): number {
    return this.message.readInt16BE(this.advance(2));
  }

  int32(): number {
    return this.message.readInt32BE(this.advance(4));
  }

  oid(): number {
    return this.int32() >>> 0;
  }

  /** The bytes up to the next zero. */
  string(): Buffer {
    const end = this.message.indexOf(0, this.offset);
    if (end === -1) throw new PgError(SqlState.protocolViolation, 'invalid string in message');
    return this.message.subarray(this.advance(end + 1 - this.offset), end);
  }

  /** A length and that many bytes, or NULL for a length of -1. */
  value(): Buffer | null {
    const length = this.int32();
    return length === -1 ? null : this.message.subarray(this.advance(length), this.offset);
  }

  /** A 16-bit count and that many items. */
  list<Item>(item: () => Item): Item[] {
    const items: Item[] = [];
    for (let count = this.int16() & 0xffff; count > 0; count--) items.push(item());
    return items;
  }

  end(): void {
    if (this.offset !== this.message.length) throw new PgError(SqlState.protocolViolation, 'invalid message format');
  }

  private advance(length: number): number {
    const start = this.offset;
    if (length < 0 || start + length > this.message.length) {
      throw new PgError(SqlState.protocolViolation, 'insufficient data left in message');
    }
    this.offset += length;
    return start;
  }
}

/** Builds one or more messages in one buffer. */
export class MessageWriter {
  private buffer: Buffer;
  private offset = 0;
  private messageStart = -1;

  constructor(capacity = 256) {
    this.buffer = Buffer.allocUnsafe(capacity);
  }

  get size(): number {
    return this.offset;
  }

  /** Ends the message before, if any, and starts the next. */
  begin(type: number): this {
    this.fillInLength();
    this.messageStart = this.offset;
    return this.byte(type).int32(0);
  }

  byte(value: number): this {
    this.reserve(1);
    this.buffer[this.offset++] = value;
    return this;
  }

  int16(value: number): this {
    this.reserve(2);
    this.offset = this.buffer.writeUInt16BE(value & 0xffff, this.offset);
    return this;
  }

  int32(value: number): this {
    this.reserve(4);
    this.offset = this.buffer.writeInt32BE(value | 0, this.offset);
    return this;
  }

  float64(value: number): this {
    this.reserve(8);
    this.offset = this.buffer.writeDoubleBE(value, this.offset);
    return this;
  }

  bytes(value: Buffer): this {
    this.reserve(value.length);
    this.buffer.set(value, this.offset);
    this.offset += value.length;
    return this;
  }

  /** The first `length` characters of a text that has one for each byte. */
  latin1(text: string, length: number): this {
    this.reserve(length);
    this.offset += this.buffer.write(text, this.offset, length, 'latin1');
    return this;
  }

  /** Bytes and a closing zero. */
  string(value: Buffer | string, encoding: Encoding = UTF8): this {
    if (typeof value === 'string' ? value.includes('\0') : value.includes(0)) {
      throw new PgError(
        SqlState.characterNotInRepertoire,
        `invalid byte sequence for encoding "${encoding.name}": 0x00`,
      );
    }
    return this.text(value, encoding).byte(0);
  }

  /** A length and that many bytes, or -1 for NULL. */
  value(value: Buffer | string | null, encoding: Encoding): this {
    if (value === null) return this.int32(-1);
    if (typeof value === 'string' && this.shortAscii(value)) return this;
    const start = this.int32(0).offset;
    this.text(value, encoding).buffer.writeInt32BE(this.offset - start, start - 4);
    return this;
  }

  /** A 16-bit count and that many items. */
  list<Item>(items: readonly Item[], write: (item: Item, index: number) => void): this {
    this.int16(items.length);
    items.forEach(write);
    return this;
  }

  finish(): Buffer {
    this.fillInLength();
    return this.buffer.subarray(0, this.offset);
  }

  /** Most values of a result are such, and for them a loop is faster than the calls into Node. False for any other. */
  private shortAscii(text: string): boolean {
    const { length } = text;
    if (length > 64) return false;
    this.reserve(4 + length);
    const { buffer, offset } = this;
    for (let index = 0; index < length; index++) {
      const unit = text.charCodeAt(index);
      if (unit >= 0x80) return false;
      buffer[offset + 4 + index] = unit;
    }
    buffer[offset] = buffer[offset + 1] = buffer[offset + 2] = 0;
    buffer[offset + 3] = length;
    this.offset = offset + 4 + length;
    return true;
  }

  private text(value: Buffer | string, encoding: Encoding): this {
    if (typeof value !== 'string') return this.bytes(value);
    if (encoding !== UTF8) return this.bytes(encoding.encode(value));
    // Results have many short values, which are written in place without being measured first.
    this.reserve(value.length < 1024 ? value.length * 3 : Buffer.byteLength(value));
    this.offset += this.buffer.write(value, this.offset);
    return this;
  }

  private fillInLength(): void {
    if (this.messageStart >= 0) this.buffer.writeInt32BE(this.offset - this.messageStart - 1, this.messageStart + 1);
  }

  private reserve(length: number): void {
    if (this.offset + length <= this.buffer.length) return;
    const grown = Buffer.allocUnsafe(Math.max(this.buffer.length * 2, this.offset + length + 64));
    this.buffer.copy(grown, 0, 0, this.offset);
    this.buffer = grown;
  }
}

export function message(type: number): MessageWriter {
  return new MessageWriter().begin(type);
}
