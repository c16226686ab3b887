import type { Backend } from '../../sql/backend.js';
import { chargeStatement } from '../../sql/paced.js';
import type { Sql } from '../../sql/text.js';
import { each, paced } from '../../sql/work.js';
import { textStart } from './subject.js';

/** A millisecond or two of encoding. */
const PART = 256 * 1024;

/** The Query or Parse that `write` makes of a statement. A long one is charged, and written a part at a time. */
export async function messageFor(backend: Backend, { text }: Sql, write: (text: Buffer) => Buffer): Promise<Buffer> {
  const { encoding, memory } = backend;
  if (text.length <= PART) return write(encoding.encode(text));
  // The text, once its pieces are joined, then its parts, and then the message.
  chargeStatement(memory, text.length * 3);
  const empty = write(Buffer.alloc(0));
  const head = empty.subarray(0, textStart(empty, 0, empty.length));
  const parts = [head];
  let size = empty.length;
  for (let start = 0, end = 0; start < text.length; start = end) {
    await backend.breathe();
    end = start + PART;
    if ((text.codePointAt(end - 1) ?? 0) > 0xffff) end++;
    const part = encoding.encode(text.slice(start, end));
    if (part.length > PART) chargeStatement(memory, (part.length - PART) * 2);
    parts.push(part);
    size += part.length;
  }
  parts.push(empty.subarray(head.length));

  const message = Buffer.allocUnsafeSlow(size);
  let at = 0;
  const append = (part: Buffer): void => {
    at += part.copy(message, at);
  };
  await paced(backend, each(parts, append));
  message.writeInt32BE(size - 1, 1);
  return message;
}
