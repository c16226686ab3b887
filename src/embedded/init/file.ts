import { readFile } from 'node:fs/promises';
import { getSystemErrorMap } from 'node:util';
import { messageOf } from '../../wire/error.js';

export interface InitFile {
  readonly path: string;
  /** A character for each byte. */
  readonly text: string;
}

/** Drops a byte-order mark, and turns UTF-16, as PowerShell's `>` writes it, into UTF-8. Other bytes stay as they are. */
export async function readInitFile(path: string): Promise<InitFile> {
  const bytes = await readFile(path).catch((error: NodeJS.ErrnoException) => {
    throw new Error(`cannot read ${path}: ${getSystemErrorMap().get(error.errno ?? 0)?.[1] ?? messageOf(error)}`);
  });
  const mark = bytes.toString('hex', 0, 2);
  const encoding = mark === 'fffe' ? 'utf-16le' : mark === 'feff' ? 'utf-16be' : undefined;
  const text = (encoding ? Buffer.from(new TextDecoder(encoding).decode(bytes)) : bytes).toString('latin1');
  if (text.startsWith('PGDMP')) throw new Error(`${path} is an archive; turn it into SQL with pg_restore -f FILE`);
  if (text.includes('\0')) throw new Error(`${path} is not SQL text, as it holds a zero byte; is it compressed?`);
  return { path, text: text.replace(/^\xef\xbb\xbf/, '') };
}
