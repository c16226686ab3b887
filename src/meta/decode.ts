import { isAscii } from 'node:buffer';
import type { Account } from '../sql/budget.js';
import { chargeStatement } from '../sql/paced.js';
import type { Work } from '../sql/work.js';
import { type Encoding, UTF8 } from '../wire/encoding.js';
import { PgError } from '../wire/error.js';

export interface Decoded {
  readonly text: string;
  /** Set if a byte is no character. That is the proxy's business only in a text with a tag. */
  readonly error: PgError | undefined;
}

/** A few milliseconds of decoding. */
const PART = 256 * 1024;

/** Decodes a query string of any length, and charges it. */
export function* decodeText(bytes: Buffer, encoding: Encoding, memory: Account): Work<Decoded> {
  if (isAscii(bytes)) {
    chargeStatement(memory, bytes.length);
    return { text: bytes.toString('latin1'), error: undefined };
  }
  // Two bytes a character, in the parts and then in the whole.
  chargeStatement(memory, bytes.length * 4);
  const parts: string[] = [];
  let error: PgError | undefined;
  for (let start = 0, end = 0; start < bytes.length; start = end) {
    end = Math.min(start + PART, bytes.length);
    while (end < bytes.length && !startsCharacter(bytes[end] ?? 0, encoding)) if (++end % PART === 0) yield;
    const part = bytes.subarray(start, end);
    try {
      parts.push(encoding.decode(part));
    } catch (thrown) {
      if (!(thrown instanceof PgError)) throw thrown;
      error ??= thrown;
      parts.push(encoding.decodeLoosely(part));
    }
    yield;
  }
  const text = parts.join('');
  memory.refund(bytes.length * 4 - text.length * 2);
  return { text, error };
}

/** In every encoding, a byte below the digits stands alone. */
function startsCharacter(byte: number, encoding: Encoding): boolean {
  return byte < 0x30 || (encoding === UTF8 && (byte & 0xc0) !== 0x80);
}
