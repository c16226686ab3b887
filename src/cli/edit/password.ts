import { createReadStream, type Stats } from 'node:fs';
import { stat } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { createInterface } from 'node:readline/promises';
import type { Readable } from 'node:stream';
import { SOCKET_DIRECTORIES, type Target } from './target.js';

/** The parts of pgpass, whose entry point cannot be told which file to read. */
const pgpass: {
  getFileName(): string;
  usePgPass(stats: Stats, path: string): boolean;
  getPassword(login: Target, file: Readable, done: (found?: string) => void): void;
} = createRequire(import.meta.url)('pgpass/lib/helper.js');

/** The password that was given, or else the one in ~/.pgpass. A client's own search would look for the proxy there. */
export async function storedPassword(target: Target): Promise<string | undefined> {
  if (target.password) return target.password;
  const path = target.passwordFile ?? pgpass.getFileName();
  const stats = await stat(path).catch(() => undefined);
  if (!stats || !pgpass.usePgPass(stats, path)) return undefined;
  const host = SOCKET_DIRECTORIES.includes(target.host) ? 'localhost' : target.host;
  return new Promise((resolve) => pgpass.getPassword({ ...target, host }, createReadStream(path), resolve));
}

/** Called only if the server asks. */
export async function findPassword(target: Target, signal: AbortSignal): Promise<string> {
  const known = await storedPassword(target);
  const password = known ?? (process.stdin.isTTY ? await askPassword(target.user, signal) : undefined);
  if (password) return password;
  throw new Error(`the server wants a password for user "${target.user}"; put it in ~/.pgpass or PGPASSWORD`);
}

async function askPassword(user: string, signal: AbortSignal): Promise<string | undefined> {
  // With no output, nothing is echoed.
  const reader = createInterface({ input: process.stdin, terminal: true, signal });
  process.stderr.write(`Password for user ${user}: `);
  const { value } = await reader[Symbol.asyncIterator]().next();
  reader.close();
  process.stderr.write('\n');
  return value;
}
