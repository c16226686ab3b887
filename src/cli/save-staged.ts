import { appendFileSync, mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Logger } from 'pino';
import type { RunningProxy } from '../index.js';
import { messageOf } from '../wire/error.js';

const CHUNK_LENGTH = 1 << 20;

/**
 * Saves what is still staged as SQL that only this user can read, in a file for each database, and logs the paths.
 * It is synchronous, so that it can be the last thing before an exit.
 */
export function saveStaged(proxy: Pick<RunningProxy, 'stagedEdits'>, logger: Logger): void {
  const paths = new Map<string, string>();
  try {
    for (const edit of proxy.stagedEdits()) {
      const path = paths.get(edit.database) ?? join(mkdtempSync(join(tmpdir(), 'pgmeta-staged-')), 'staged.sql');
      paths.set(edit.database, path);
      append(path, edit.sql());
    }
  } catch (error) {
    logger.error(`not all staged changes could be saved: ${messageOf(error)}`);
  }
  for (const [database, path] of paths)
    logger.warn({ database, path }, 'changes were still staged, and are saved as SQL');
}

function append(path: string, lines: Iterable<string>): void {
  let chunk = '';
  for (const line of lines) {
    chunk += `${line}\n`;
    if (chunk.length < CHUNK_LENGTH) continue;
    appendFileSync(path, chunk, { mode: 0o600 });
    chunk = '';
  }
  appendFileSync(path, `${chunk}\n`, { mode: 0o600 });
}
