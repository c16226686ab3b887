import type { Backend } from '../../sql/backend.js';
import { chargeStatement } from '../../sql/paced.js';
import type { Sql } from '../../sql/text.js';

/** A millisecond or two of encoding. */
const PART = 512 * 1024;

/** A statement's bytes, charged twice over, since the message around them is another copy. */
export async function encodeStatement(backend: Backend, { text }: Sql): Promise<Buffer> {
  const { encoding, memory } = backend;
  if (text.length <= PART) return encoding.encode(text);
  chargeStatement(memory, text.length * 2);
  const parts: Buffer[] = [];
  for (let start = 0, end = 0; start < text.length; start = end) {
    await backend.breathe();
    end = start + PART;
    if ((text.codePointAt(end - 1) ?? 0) > 0xffff) end++;
    const part = encoding.encode(text.slice(start, end));
    if (part.length > PART) chargeStatement(memory, (part.length - PART) * 2);
    parts.push(part);
  }
  const bytes = Buffer.concat(parts);
  await backend.breathe();
  return bytes;
}
