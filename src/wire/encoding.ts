import { isAscii, isUtf8 } from 'node:buffer';
import { createRequire } from 'node:module';
import type Iconv from 'iconv-lite';
import { PgError, SqlState } from './error.js';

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

const ICONV_NAMES: Readonly<Record<string, string>> = {
  BIG5: 'cp950',
  EUC_CN: 'gb2312',
  EUC_JP: 'eucjp',
  EUC_KR: 'euckr',
  GB18030: 'gb18030',
  GBK: 'cp936',
  ISO_8859_5: 'iso88595',
  ISO_8859_6: 'iso88596',
  ISO_8859_7: 'iso88597',
  ISO_8859_8: 'iso88598',
  KOI8R: 'koi8r',
  KOI8U: 'koi8u',
  LATIN1: 'iso88591',
  LATIN2: 'iso88592',
  LATIN3: 'iso88593',
  LATIN4: 'iso88594',
  LATIN5: 'iso88599',
  LATIN6: 'iso885910',
  LATIN7: 'iso885913',
  LATIN8: 'iso885914',
  LATIN9: 'iso885915',
  LATIN10: 'iso885916',
  SJIS: 'cp932',
  // Each byte is a character, as it is for the server.
  SQL_ASCII: 'iso88591',
  UHC: 'cp949',
  WIN866: 'cp866',
  WIN874: 'cp874',
  ...Object.fromEntries([0, 1, 2, 3, 4, 5, 6, 7, 8].map((n) => [`WIN125${n}`, `cp125${n}`])),
};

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

/** The encoding of text on the wire, given the two settings that decide it. */
export function wireEncoding(clientEncoding: string, serverEncoding: string): Encoding {
  // A SQL_ASCII client turns conversion off, and so gets the server's bytes.
  const name = clientEncoding === 'SQL_ASCII' ? serverEncoding : clientEncoding;
  if (name === 'UTF8' || name === 'UNICODE') return UTF8;
  const iconvName = ICONV_NAMES[name];
  return iconvName === undefined ? asciiSubset(name) : converted(name, iconvName);
}

const require = createRequire(import.meta.url);

function converted(name: string, iconvName: string): Encoding {
  // Loaded on first use, since nearly every client speaks UTF-8.
  const iconv = (): typeof Iconv => require('iconv-lite');
  const decodeLoosely = (bytes: Buffer): string =>
    isAscii(bytes) ? bytes.toString('latin1') : iconv().decode(bytes, iconvName, { stripBOM: false });
  // iconv writes "?" for what it cannot encode, so only a round trip tells.
  const tryEncode = (text: string): Buffer | undefined => {
    const bytes = iconv().encode(text, iconvName);
    return decodeLoosely(bytes) === text && !text.includes('\ufffd') ? bytes : undefined;
  };
  return {
    name,
    decodeLoosely,
    decode(bytes: Buffer): string {
      const text = decodeLoosely(bytes);
      if (text.includes('\ufffd')) throw invalidBytes(name);
      return text;
    },
    encode(text: string): Buffer {
      const bytes = isAsciiText(text) ? Buffer.from(text) : tryEncode(text);
      if (bytes) return bytes;
      throw untranslatable([...text].find((character) => !tryEncode(character)) ?? text, name);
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
