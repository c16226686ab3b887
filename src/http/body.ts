import type { IncomingMessage } from 'node:http';
import { HttpError } from './respond.js';

/** Room for a paste of a million cells. */
const MAX_BODY_MIB = 32;

export async function readJson(request: IncomingMessage): Promise<unknown> {
  // No form can send this type, and no other site's script can without a preflight, which is refused.
  if (!/^application\/json\s*(;|$)/i.test(request.headers['content-type'] ?? '')) {
    throw new HttpError(415, 'The body must be application/json.');
  }
  const bytes = await readBytes(request);
  try {
    return JSON.parse(new TextDecoder('utf-8', { fatal: true }).decode(bytes));
  } catch {
    throw new HttpError(400, 'The body is not JSON in UTF-8.');
  }
}

/** What comes after the limit is read and dropped: a browser reads no reply until it has sent all. */
function readBytes(request: IncomingMessage): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let room = MAX_BODY_MIB * 1024 * 1024;
    request.on('data', function collect(chunk: Buffer): void {
      chunks.push(chunk);
      room -= chunk.length;
      if (room >= 0) return;
      request.off('data', collect);
      chunks.length = 0;
      reject(new HttpError(413, `The change is larger than ${MAX_BODY_MIB} MiB. Make it in parts, or in SQL.`));
    });
    request.on('end', () => resolve(Buffer.concat(chunks)));
    request.on('error', () => reject(new HttpError(400, 'The body was cut short.')));
  });
}
