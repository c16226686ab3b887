import type { IncomingMessage } from 'node:http';
import type { Account } from '../sql/budget.js';
import { type Pacer, paced } from '../sql/work.js';
import { parseJson } from './json.js';
import { HttpError } from './respond.js';

/** Room for a paste of a million cells. */
const MAX_BODY_MIB = 32;
const IN_PARTS = 'Make the change in parts, or in SQL.';

/** Charges the bytes as they arrive, and what is made of them before it is made. */
export async function readJson(request: IncomingMessage, memory: Account, pacer: Pacer): Promise<unknown> {
  // No form can send this type, and no other site's script can without a preflight, which is refused.
  if (!/^application\/json\s*(;|$)/i.test(request.headers['content-type'] ?? '')) {
    throw new HttpError(415, 'The body must be application/json.');
  }
  const admit = (bytes: number): void => memory.charge(bytes, 'the request', IN_PARTS);
  const bytes = await readBytes(request, admit);
  try {
    return await paced(pacer, parseJson(bytes, admit));
  } catch (error) {
    if (error instanceof SyntaxError || error instanceof TypeError) {
      throw new HttpError(400, 'The body is not JSON in UTF-8.');
    }
    throw error;
  }
}

/** What comes after a refusal is read and dropped: a browser reads no reply until it has sent all. */
function readBytes(request: IncomingMessage, admit: (bytes: number) => void): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let room = MAX_BODY_MIB * 1024 * 1024;
    request.on('data', function collect(chunk: Buffer): void {
      try {
        room -= chunk.length;
        if (room < 0) throw new HttpError(413, `The change is larger than ${MAX_BODY_MIB} MiB. ${IN_PARTS}`);
        // Once as a chunk, and once when the chunks are joined.
        admit(2 * chunk.length);
        chunks.push(chunk);
      } catch (error) {
        request.off('data', collect);
        chunks.length = 0;
        reject(error);
      }
    });
    request.on('end', () => resolve(Buffer.concat(chunks.splice(0))));
    request.on('error', () => reject(new HttpError(400, 'The body was cut short.')));
  });
}
