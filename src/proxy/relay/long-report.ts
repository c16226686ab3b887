import { FromServer } from '../../wire/codes.js';
import { HEAD_SIZE } from '../../wire/framer.js';

const MAX_GATHERED = 1024 * 1024;

/** An error or notice can quote a value of a gigabyte. Such a one is streamed, and the proxy reads only its head. */
export function isLongReport(type: number, size: number): boolean {
  return size > MAX_GATHERED && (type === FromServer.errorResponse || type === FromServer.noticeResponse);
}

/** The first `HEAD_SIZE` bytes of a report, made into a report of their own. */
export function clipReport(bytes: Buffer, start: number): Buffer {
  let end = start + HEAD_SIZE;
  // The cut is not to fall inside a character.
  while ((bytes[end - 1] ?? 0) >= 0x80) end--;
  const clipped = Buffer.concat([bytes.subarray(start, end), Buffer.from(bytes[end - 1] === 0 ? '\0' : '...\0\0')]);
  clipped.writeInt32BE(clipped.length - 1, 1);
  return clipped;
}
