import { isUtf8 } from 'node:buffer';
import { readFile } from 'node:fs/promises';
import { getSystemErrorMap } from 'node:util';
import { messageOf } from '../wire/error.js';

/** Reads a file that a person saved: UTF-8 or UTF-16, with a byte-order mark or without. Never guesses a code page. */
export async function readTextFile(path: string): Promise<string> {
  const bytes = await readFile(path).catch((error: NodeJS.ErrnoException) => {
    throw new Error(`cannot read ${path}: ${getSystemErrorMap().get(error.errno ?? 0)?.[1] ?? messageOf(error)}`);
  });
  const encoding = encodingOf(bytes);
  if (encoding === 'utf-8' && !isUtf8(bytes)) {
    const lines = bytes.toString('latin1').split('\n');
    const line = lines.findIndex((text) => !isUtf8(Buffer.from(text, 'latin1'))) + 1;
    throw new Error(`${path}, line ${line}: the text seems to be in a legacy code page; save the file as UTF-8`);
  }
  const text = decode(bytes, encoding);
  if (text === undefined || text.includes('\0')) {
    throw new Error(`${path} is neither UTF-8 nor UTF-16 text; save the file as UTF-8`);
  }
  return text;
}

/** The files read here begin with an ASCII character, so a zero byte shows UTF-16 even without a mark. */
function encodingOf([first, second]: Buffer): string {
  if (second === 0 || (first === 0xff && second === 0xfe)) return 'utf-16le';
  if (first === 0 || (first === 0xfe && second === 0xff)) return 'utf-16be';
  return 'utf-8';
}

function decode(bytes: Buffer, encoding: string): string | undefined {
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    return undefined;
  }
}

/** Counts from 1. */
export function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split(/\r\n?|\n/).length;
}
