import { isAscii } from 'node:buffer';
import { createRequire } from 'node:module';
import type Iconv from 'iconv-lite';

/** Converts one of PostgreSQL's encodings other than UTF-8, so that bytes always come back as they were. */
export interface Codec {
  /** Gives U+FFFD for a byte that does not begin a whole character. */
  decode(bytes: Buffer): string;
  /** Undefined if the encoding lacks one of the characters. */
  encode(text: string): Buffer | undefined;
}

interface Charset {
  readonly iconvName: string;
  /** The size of the character that starts with these bytes, the first of them above ASCII. Missing if always 1. */
  readonly size?: (first: number, second: number) => number;
  /** Characters with two codes, where iconv writes the one that the server does not. */
  readonly preferred?: Readonly<Record<string, Buffer>>;
}

const twoBytes = (): number => 2;

const SINGLE_BYTE: Readonly<Record<string, string>> = {
  ...Object.fromEntries(
    [1, 2, 3, 4, 9, 10, 13, 14, 15, 16].map((part, index) => [`LATIN${index + 1}`, `iso8859${part}`]),
  ),
  ...Object.fromEntries([5, 6, 7, 8].map((part) => [`ISO_8859_${part}`, `iso8859${part}`])),
  ...Object.fromEntries(
    [866, 874, 1250, 1251, 1252, 1253, 1254, 1255, 1256, 1257, 1258].map((page) => [`WIN${page}`, `cp${page}`]),
  ),
  KOI8R: 'koi8r',
  KOI8U: 'koi8u',
  // Each byte is a character, as it is for the server.
  SQL_ASCII: 'iso88591',
};

const MULTIBYTE: Readonly<Record<string, Charset>> = {
  BIG5: { iconvName: 'cp950', size: twoBytes, preferred: { 十: Buffer.of(0xa4, 0x51), 卅: Buffer.of(0xa4, 0xca) } },
  EUC_CN: { iconvName: 'gb2312', size: twoBytes },
  EUC_JP: { iconvName: 'eucjp', size: (first) => (first === 0x8f ? 3 : 2), preferred: { '～': Buffer.of(0xa1, 0xc1) } },
  EUC_KR: { iconvName: 'euckr', size: twoBytes },
  GB18030: { iconvName: 'gb18030', size: (_first, second) => (second >= 0x30 && second <= 0x39 ? 4 : 2) },
  GBK: { iconvName: 'cp936', size: twoBytes },
  SJIS: { iconvName: 'cp932', size: (first) => (first >= 0xa1 && first <= 0xdf ? 1 : 2) },
  UHC: { iconvName: 'cp949', size: twoBytes },
};

// A code that iconv lacks, or would write back as another, is held as a stand-in in a private use plane.
// Otherwise a key could turn into that of another row. Codes of three bytes all start with 0x8f.
const SHORT_CODES = 0xf0000;
const LONG_CODES = 0x100000;
const STAND_INS = String.raw`\u{f0000}-\u{10ffff}`;

const require = createRequire(import.meta.url);
/** Loaded on first use, since nearly every client speaks UTF-8. */
const iconv = (): typeof Iconv => require('iconv-lite');

/** Undefined for the few encodings that iconv lacks. */
export function codecFor(name: string): Codec | undefined {
  const singleByte = SINGLE_BYTE[name];
  const charset = singleByte ? { iconvName: singleByte } : MULTIBYTE[name];
  return charset && codecOf(charset);
}

function codecOf({ iconvName, size, preferred = {} }: Charset): Codec {
  const special = new RegExp(`([${STAND_INS}${Object.keys(preferred).join('')}])`, 'u');
  const lowestTrailByte = iconvName.startsWith('euc') || iconvName === 'gb2312' ? 0x80 : 0x40;
  const guess = (bytes: Buffer): string => iconv().decode(bytes, iconvName, { stripBOM: false });

  function encodeRun(text: string): Buffer | undefined {
    const bytes = iconv().encode(text, iconvName);
    // iconv writes "?" for what it cannot encode, so only a round trip tells.
    return guess(bytes) === text && !text.includes('\ufffd') ? bytes : undefined;
  }

  /** The grid can send any character, and one that yields less or more than a whole code could smuggle in a quote. */
  function encodeStandIn(standIn: string): Buffer | undefined {
    const code = codeOf(standIn);
    return code.readUInt8() >= 0x80 && wholeCode(code, 0)?.length === code.length ? code : undefined;
  }

  /** The bytes of the character at `at`. No quote, space or other such byte is ever part of a longer one. */
  function wholeCode(bytes: Buffer, at: number): Buffer | undefined {
    const first = bytes[at] ?? 0;
    const wanted = first < 0x80 ? 1 : (size?.(first, bytes[at + 1] ?? 0) ?? 1);
    const code = bytes.subarray(at, at + wanted);
    const lowest = wanted === 1 ? 0 : wanted === 4 ? 0x30 : lowestTrailByte;
    return code.length === wanted && code.every((byte) => byte >= lowest) ? code : undefined;
  }

  function encode(text: string): Buffer | undefined {
    const parts = text
      .split(special)
      .map((part, index) => (index % 2 ? (preferred[part] ?? encodeStandIn(part)) : encodeRun(part)));
    return parts.every((part) => part !== undefined) ? Buffer.concat(parts) : undefined;
  }

  function decodeExactly(bytes: Buffer): string | undefined {
    const text = guess(bytes);
    return encode(text)?.equals(bytes) ? text : undefined;
  }

  function decodeEach(bytes: Buffer): string {
    let text = '';
    for (let at = 0; at < bytes.length; ) {
      const code = wholeCode(bytes, at);
      if (!code) text += '\ufffd';
      else text += isAscii(code) ? code.toString('latin1') : (decodeExactly(code) ?? standInFor(code));
      at += code?.length ?? 1;
    }
    return text;
  }

  return {
    encode,
    decode: (bytes) => (isAscii(bytes) ? bytes.toString('latin1') : (decodeExactly(bytes) ?? decodeEach(bytes))),
  };
}

function standInFor(code: Buffer): string {
  if (code.length > 3) return '\ufffd';
  return String.fromCodePoint(
    code.length === 3 ? LONG_CODES + code.readUInt16BE(1) : SHORT_CODES + code.readUIntBE(0, code.length),
  );
}

function codeOf(standIn: string): Buffer {
  const point = standIn.codePointAt(0) ?? 0;
  const [high, low] = [(point >> 8) & 0xff, point & 0xff];
  return point >= LONG_CODES ? Buffer.of(0x8f, high, low) : high === 0 ? Buffer.of(low) : Buffer.of(high, low);
}
