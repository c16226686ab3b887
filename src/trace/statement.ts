import type { Encoding } from '../wire/encoding.js';

/** The bytes that a trace keeps of a statement's text, and of each value. */
export const MAX_TEXT_BYTES = 8192;
export const MAX_VALUE_BYTES = 1024;

/** Bytes from the wire, one to a character. They are decoded only if the trace is read. */
export interface Excerpt {
  readonly bytes: string;
  readonly cut: boolean;
}

export interface BoundValues {
  readonly values: readonly (Excerpt | null)[];
  /** As in a Bind message: none, one for all, or one each. */
  readonly formats: readonly number[];
  /** With 0, or nothing, for a type that the client never learnt. */
  readonly types: readonly number[];
  /** Whether more values followed than were kept. */
  readonly cut: boolean;
}

/** A statement as a client ran it. */
export interface TracedStatement {
  /** Orders statements by when they arrived. */
  readonly sequence: number;
  readonly connection: number;
  /** On the clock of `performance.now()`. */
  readonly started: number;
  /** Undefined while it runs. */
  ms: number | undefined;
  rows: number | undefined;
  sqlstate: string | undefined;
  /** Undefined for a prepared statement whose Parse the trace has not seen. */
  readonly text: Excerpt | undefined;
  readonly parameters: BoundValues | undefined;
  /** Whether the server has taken the values, so that it can be asked to read them again. */
  readonly valuesChecked: boolean;
  readonly encoding: Encoding;
  readonly standardStrings: boolean;
}

const OBJECT_SIZE = 64;

export function sizeOfStatement({ text, parameters }: TracedStatement): number {
  let bytes = 5 * OBJECT_SIZE + (text?.bytes.length ?? 0);
  for (const value of parameters?.values ?? []) bytes += 1.5 * OBJECT_SIZE + (value?.bytes.length ?? 0);
  return bytes;
}

export function excerptOf(bytes: Buffer, start: number, end: number, limit: number, whole = true): Excerpt {
  return { bytes: bytes.toString('latin1', start, Math.min(end, start + limit)), cut: !whole || end - start > limit };
}

export function decodeExcerpt({ bytes, cut }: Excerpt, encoding: Encoding): string {
  const text = encoding.decodeLoosely(Buffer.from(bytes, 'latin1'));
  return cut ? text.replace(/\ufffd$/, '') : text;
}
