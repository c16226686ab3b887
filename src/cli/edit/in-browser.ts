import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { type Change, printStatements, say, summarise } from './report.js';
import type { Session } from './session.js';

/** Keeps the open edit alive for the grid until `done`. The page has its own review and Apply. */
export async function editInBrowser(session: Session, done: AbortSignal): Promise<void> {
  const status = await session.run<{ name: string; value: string }>('META STATUS');
  const url = status.find(({ name }) => name === 'grid')?.value;
  if (!url) throw new Error('the edit has no grid');
  process.stdout.write(`${url}\n`);
  say('Edit and apply at that address. Press Ctrl-C here when you are done.');
  openBrowser(url);

  if (!done.aborted) await Promise.race([once(done, 'abort'), session.ended]);
  const changes = await session.run<Change>('META DIFF');
  if (changes.length === 0) return;
  say(`\nStaged but not applied: ${summarise(changes)}.`);
  printStatements(changes);
}

/** Only on a desktop: on a shared host, other users could read the token among a program's arguments. */
function openBrowser(url: string): void {
  const { BROWSER, DISPLAY, WAYLAND_DISPLAY } = process.env;
  const browser = BROWSER || (process.platform === 'darwin' ? 'open' : (DISPLAY || WAYLAND_DISPLAY) && 'xdg-open');
  if (browser) spawn('/bin/sh', ['-c', `${browser} "$1"`, 'pgmeta', url], { stdio: 'ignore', detached: true }).unref();
}
