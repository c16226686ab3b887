import { isAscii, isUtf8 } from 'node:buffer';
import { PgError, SqlState } from './error.js';
import { type Codec, codecFor } from './legacy-encodings.js';

/** Converts between strings and one of PostgreSQL's client encodings. */
export interface Encoding {
  readonly name: string;
  /** Throws 22021 for bytes that are not whole characters. */
  decode(bytes: Buffer): string;
  /** Throws 22P05 for a character that the encoding cannot hold. */
  encode(text: string): Buffer;
  /** Never throws: for finding tags, and for reading messages about other errors. */
  decodeLoosely(bytes: Buffer): string;
}

export const UTF8: Encoding = {
  name: 'UTF8',
  decode(bytes: Buffer): string {
    if (!isUtf8(bytes)) throw invalidBytes('UTF8');
    return bytes.toString();
  },
  encode: (text: string): Buffer => Buffer.from(text),
  decodeLoosely: (bytes: Buffer): string => bytes.toString(),
};

export function isAsciiText(text: string): boolean {
  return Buffer.byteLength(text) === text.length;
}

/** For a few bytes, a loop is faster than the call into Node. */
export function isAsciiBetween(bytes: Buffer, start: number, end: number): boolean {
  let bits = 0;
  for (let offset = start; offset < end; offset++) bits |= bytes[offset] ?? 0;
  return bits < 0x80;
}

/** The encoding of text on the wire, given the two settings that decide it. */
export function wireEncoding(clientEncoding: string, serverEncoding: string): Encoding {
  // A SQL_ASCII client turns conversion off, and so gets the server's bytes.
  const name = clientEncoding === 'SQL_ASCII' ? serverEncoding : clientEncoding;
  if (name === 'UTF8' || name === 'UNICODE') return UTF8;
  const codec = codecFor(name);
  return codec ? converted(name, codec) : asciiSubset(name);
}

function converted(name: string, codec: Codec): Encoding {
  return {
    name,
    decodeLoosely: codec.decode,
    decode(bytes: Buffer): string {
      const text = codec.decode(bytes);
      if (text.includes('\ufffd')) throw invalidBytes(name);
      return text;
    },
    encode(text: string): Buffer {
      const bytes = isAsciiText(text) ? Buffer.from(text) : codec.encode(text);
      if (bytes) return bytes;
      throw untranslatable([...text].find((character) => !codec.encode(character)) ?? text, name);
    },
  };
}

/** For the few encodings that iconv lacks. Untagged traffic is not converted, so it is not affected. */
function asciiSubset(name: string): Encoding {
  const unsupported = (): PgError =>
    new PgError(SqlState.featureNotSupported, `tagged statements can hold only ASCII text in encoding "${name}"`, {
      hint: "Use SET client_encoding = 'UTF8'.",
    });
  return {
    name,
    decodeLoosely: (bytes: Buffer): string => bytes.toString('latin1'),
    decode(bytes: Buffer): string {
      if (!isAscii(bytes)) throw unsupported();
      return bytes.toString('latin1');
    },
    encode(text: string): Buffer {
      if (!isAsciiText(text)) throw unsupported();
      return Buffer.from(text);
    },
  };
}

function invalidBytes(name: string): PgError {
  return new PgError(SqlState.characterNotInRepertoire, `invalid byte sequence for encoding "${name}"`);
}

function untranslatable(character: string, name: string): PgError {
  const bytes = [...Buffer.from(character)].map((byte) => `0x${byte.toString(16)}`).join(' ');
  return new PgError(
    SqlState.untranslatableCharacter,
    `character with byte sequence ${bytes} in encoding "UTF8" has no equivalent in encoding "${name}"`,
  );
}
