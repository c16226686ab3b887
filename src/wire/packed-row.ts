import { HEADER_SIZE } from './codes.js';
import { type Encoding, isAsciiBetween, UTF8 } from './encoding.js';
import type { MessageWriter } from './fields.js';

/** Longer values cost no less to keep packed than to decode. */
const MAX_AVERAGE_SIZE = 64;
const MAX_WALK = 64;
const LENGTH_SIZE = 4;
const FIRST_VALUE = HEADER_SIZE + 2;
const NOT_ASCII = /[\x80-\xff]/;

/** What the values of a row will come to once they are decoded. */
export interface RowMeasure {
  readonly width: number;
  /** How many are not NULL. */
  readonly texts: number;
  /** The most that their characters take in memory. */
  readonly bytes: number;
}

/** Undefined for a DataRow that is not worth packing, or that might fail to decode later. */
export function measurePacked(message: Buffer, encoding: Encoding): RowMeasure | undefined {
  const width = message.readUInt16BE(HEADER_SIZE);
  if (encoding !== UTF8 || message.length > width * MAX_AVERAGE_SIZE) return undefined;
  let [texts, bytes] = [0, 0];
  for (let at = FIRST_VALUE; at < message.length; ) {
    const isNull = message[at] === 0xff;
    const length = isNull ? 0 : message.readInt32BE(at);
    at += LENGTH_SIZE;
    if (isNull) continue;
    texts++;
    bytes += isAsciiBetween(message, at, at + length) ? length : 2 * length;
    at += length;
  }
  return { width, texts, bytes };
}

/** The values of a DataRow, with a character for each byte. */
export function pack(message: Buffer): string {
  return message.toString('latin1', FIRST_VALUE);
}

/**
 * A row in UTF-8 that stays as the server sent it until all its values are asked for. Most rows of a large edit are only
 * ever passed on, and a string for each of their values would cost several times what the query does.
 */
export class PackedRow {
  private content: string | readonly (string | null)[];

  constructor(packed: string) {
    this.content = packed;
  }

  get values(): readonly (string | null)[] {
    const { content } = this;
    if (typeof content !== 'string') return content;
    const values: (string | null)[] = [];
    for (let at = 0; at < content.length; at = after(content, at)) values.push(valueAt(content, at));
    // The copy has no spare room.
    this.content = values.slice();
    return this.content;
  }

  /** One value. The row stays packed, unless finding each of its values in turn would take too long. */
  value(index: number): string | null {
    const { content } = this;
    if (typeof content !== 'string' || index >= MAX_WALK) return this.values[index] ?? null;
    const at = offsetOf(content, index);
    return at < content.length ? valueAt(content, at) : null;
  }

  /** Writes its first `count` values, as text. */
  write(writer: MessageWriter, count: number, encoding: Encoding): void {
    const { content } = this;
    if (typeof content === 'string' && encoding === UTF8) writer.latin1(content, offsetOf(content, count));
    else for (let index = 0; index < count; index++) writer.value(this.values[index] ?? null, encoding);
  }
}

/** Negative for NULL. */
function lengthAt(packed: string, at: number): number {
  const high = (packed.charCodeAt(at) << 24) | (packed.charCodeAt(at + 1) << 16);
  return high | (packed.charCodeAt(at + 2) << 8) | packed.charCodeAt(at + 3);
}

function after(packed: string, at: number): number {
  return at + LENGTH_SIZE + Math.max(0, lengthAt(packed, at));
}

function offsetOf(packed: string, index: number): number {
  let at = 0;
  for (let skipped = 0; skipped < index && at < packed.length; skipped++) at = after(packed, at);
  return at;
}

function valueAt(packed: string, at: number): string | null {
  const length = lengthAt(packed, at);
  if (length < 0) return null;
  const bytes = packed.slice(at + LENGTH_SIZE, at + LENGTH_SIZE + length);
  return NOT_ASCII.test(bytes) ? Buffer.from(bytes, 'latin1').toString() : bytes;
}
