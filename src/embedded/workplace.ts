import { type ChildProcess, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { resolve } from 'node:path';

/** Each line of input is the process at work in the folder, or empty for none. The input ends when we are gone. */
const WATCHDOG = `
while read -r line; do pid=$line; done
if [ -n "$pid" ]; then
  kill -QUIT "$pid"
  for try in 1 2 3 4 5 6 7 8 9 10; do kill -0 "$pid" && sleep 0.2; done
fi
rm -rf "$1" || { sleep 2; rm -rf "$1"; }`;

/**
 * The name of a temporary folder, and a shell that stops the program at work there and removes the folder if this
 * process dies, even by SIGKILL. The shell comes first, so that the folder is never there without it.
 */
export class Workplace {
  readonly directory: string = resolve(tmpdir(), `pgmeta-${randomBytes(6).toString('hex')}`);
  private readonly watchdog: ChildProcess;
  private readonly dismissed: Promise<void>;

  constructor() {
    const args = ['-c', WATCHDOG, 'pgmeta-watchdog', this.directory];
    this.watchdog = spawn('/bin/sh', args, { detached: true, stdio: ['pipe', 'ignore', 'ignore'] });
    // Without a POSIX shell the server runs unwatched.
    this.watchdog.on('error', () => {}).stdin?.on('error', () => {});
    this.dismissed = closed(this.watchdog);
  }

  /** One program at a time. */
  watch(program: ChildProcess): void {
    this.watchdog.stdin?.write(`${program.pid ?? ''}\n`);
    program.once('exit', () => this.watchdog.stdin?.write('\n'));
  }

  async remove(): Promise<void> {
    try {
      // Retries, since a dying server may still be writing.
      await rm(this.directory, { recursive: true, force: true, maxRetries: 5 });
    } finally {
      this.watchdog.kill('SIGKILL');
      await this.dismissed;
    }
  }
}

export function closed(child: ChildProcess): Promise<void> {
  return new Promise((resolve) => child.once('close', () => resolve()));
}
