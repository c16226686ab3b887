import { FromClient, HEADER_SIZE, Target } from '../../wire/codes.js';

/** The statement and the portal that a message is about, by their keys. The unnamed ones have the key ''. */
export interface Subject {
  readonly statement?: string;
  readonly portal?: string;
}

/** The server tells names apart by their first NAMEDATALEN - 1 bytes. */
const NAME_SIZE = 63;

const BY_NAME: readonly number[] = [FromClient.bind, FromClient.execute, FromClient.describe, FromClient.close];

/** The key for the name that starts at `start`. */
export function nameKey(bytes: Buffer, start = 0): string {
  const end = afterString(bytes, start, Math.min(bytes.length, start + NAME_SIZE)) - 1;
  return end === start ? '' : bytes.toString('latin1', start, end);
}

export function hasSubject(type: number): boolean {
  return hasText(type) || BY_NAME.includes(type);
}

export function hasText(type: number): boolean {
  return type === FromClient.query || type === FromClient.parse;
}

/** Needs only the head of a message, and leaves it to the server or a full reading to find it malformed. */
export function subjectOf(head: Buffer): Subject {
  switch (head[0]) {
    case FromClient.query:
      return { statement: '', portal: '' };
    case FromClient.parse:
      return { statement: nameKey(head, HEADER_SIZE) };
    case FromClient.bind:
      return {
        portal: nameKey(head, HEADER_SIZE),
        statement: nameKey(head, afterString(head, HEADER_SIZE, head.length)),
      };
    case FromClient.execute:
      return { portal: nameKey(head, HEADER_SIZE) };
    default: {
      const key = nameKey(head, HEADER_SIZE + 1);
      if (head[HEADER_SIZE] === Target.statement) return { statement: key };
      return head[HEADER_SIZE] === Target.portal ? { portal: key } : {};
    }
  }
}

/** Where the SQL starts in the Query or Parse at `start`. */
export function textStart(bytes: Buffer, start: number, end: number): number {
  return bytes[start] === FromClient.query ? start + HEADER_SIZE : afterString(bytes, start + HEADER_SIZE, end);
}

/** The offset behind the zero that ends the string at `start`. */
function afterString(bytes: Buffer, start: number, end: number): number {
  let at = start;
  while (at < end && bytes[at] !== 0) at++;
  return at + 1;
}
