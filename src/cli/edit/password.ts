import { createRequire } from 'node:module';
import { createInterface } from 'node:readline/promises';
import { SOCKET_DIRECTORIES, type Target } from './target.js';

type PasswordFile = (
  login: Pick<Target, 'host' | 'port' | 'database' | 'user'>,
  done: (found?: string) => void,
) => void;

const readPasswordFile: PasswordFile = createRequire(import.meta.url)('pgpass');

/** Called only if the server asks. node-postgres's own search would look for the proxy's socket in ~/.pgpass. */
export async function findPassword(target: Target, signal: AbortSignal): Promise<string> {
  const host = SOCKET_DIRECTORIES.includes(target.host) ? 'localhost' : target.host;
  const known =
    target.password ??
    (await new Promise<string | undefined>((resolve) => readPasswordFile({ ...target, host }, resolve)));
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
