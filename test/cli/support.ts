import { type SpawnOptions, spawn } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { chmodSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { stripVTControlCharacters } from 'node:util';
import { onTestFinished, type TestContext } from 'vitest';
import { need, run } from '../support/programs.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** These tests run the built program, as users do. `npm test` builds it first. */
export const MAIN = join(ROOT, 'dist/cli/main.js');

/** None of the tester's own settings for PostgreSQL, pgmeta, an editor or a browser. */
export function environment(variables: NodeJS.ProcessEnv = {}) {
  return { PATH: process.env.PATH, HOME: '/nonexistent', LC_ALL: 'C.UTF-8', TERM: 'xterm-256color', ...variables };
}

export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'pgmeta-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  // Servers run under another account when the tests run as root.
  chmodSync(folder, 0o755);
  return folder;
}

export function scratchFile(name: string, content: string | Buffer, mode = 0o600) {
  const path = join(scratchFolder(), name);
  writeFileSync(path, content, { mode });
  return path;
}

/** A TMPDIR for one embedded server. Its command line names that folder, so it can be found by it. */
export function workplace(context: TestContext) {
  const folder = scratchFolder();
  chmodSync(folder, 0o1777);
  const ps = need(context, 'ps');
  return {
    folder,
    env: environment({ TMPDIR: folder }),
    async leftovers() {
      const processes = (await run(ps, ['-Aww', '-o', 'args='])).stdout.split('\n');
      return [...readdirSync(folder), ...processes.filter((line) => line.includes(folder))];
    },
  };
}

export function pgmeta(args: string[], variables: NodeJS.ProcessEnv = {}) {
  return run(process.execPath, [MAIN, ...args], { env: environment(variables) });
}

/** Starts a program that the test talks to, and stops it when the test ends. */
export function launch(program: string, args: string[], options: SpawnOptions = {}) {
  const child = spawn(program, args, { env: environment(), timeout: 60_000, ...options, stdio: 'pipe' });
  const events = new EventEmitter();
  let raw = '';
  let consumed = 0;
  let closed = false;
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding('utf8').on('data', (text) => {
      raw += text;
      events.emit('news');
    });
  }
  const exited = once(child, 'close').then(([code]) => {
    closed = true;
    events.emit('news');
    return code;
  });
  onTestFinished(async () => {
    child.kill();
    await exited;
  });
  const output = () => stripVTControlCharacters(raw).replaceAll('\r', '');

  return {
    child,
    exited,
    output,
    raw: () => raw,
    type: (keys: string) => void child.stdin.write(keys),
    /** Waits for output that comes after the last match. `before` is what was printed in between. */
    async waitFor(pattern: RegExp) {
      const signal = AbortSignal.timeout(40_000);
      for (;;) {
        const unread = output().slice(consumed);
        const match = pattern.exec(unread);
        if (match) {
          consumed += match.index + match[0].length;
          return Object.assign(match, { before: unread.slice(0, match.index) });
        }
        if (closed || signal.aborted) throw new Error(`${program} did not print ${pattern}:\n${output()}`);
        await once(events, 'news', { signal }).catch(() => {});
      }
    },
  };
}

/** Runs a command on a real pseudo-terminal, where typing \x03 is Ctrl-C. */
export function onTerminal(context: TestContext, command: string[], options: SpawnOptions = {}) {
  if (process.platform !== 'linux') context.skip("needs util-linux's script for a terminal");
  const words = command.map((word) => `'${word.replaceAll("'", "'\\''")}'`);
  const terminal = launch(need(context, 'script'), ['-qefc', `exec ${words.join(' ')}`, '/dev/null'], options);
  // Closing the terminal hangs up on the command. On SIGTERM, script would first wait two seconds.
  onTestFinished(() => void terminal.child.kill('SIGKILL'));
  return terminal;
}

/** Runs the built program as a proxy on free ports, and gives what its first log line says. */
export async function launchProxy(args: string[], variables: NodeJS.ProcessEnv = {}) {
  const env = environment({ PGMETA_LISTEN: '127.0.0.1:0', ...variables });
  const proxy = launch(process.execPath, [MAIN, ...args], { env });
  const [line] = await proxy.waitFor(/^.*"msg":"listening"}$/m);
  const { host, port, upstream, http } = JSON.parse(line);
  return { ...proxy, host, port, upstream, http };
}

/** An editor that runs the next shell command on `$file` each time it is opened, and notes what it saw. */
export function scriptedEditor(...visits: string[]) {
  const folder = scratchFolder();
  // Under this name it is told which line to open at.
  const path = join(folder, 'vi');
  const script = `#!/bin/sh
for file; do :; done
replace() { sed "$1" "$file" >"$file.new" && mv "$file.new" "$file"; }
visit=0; while [ -e "${folder}/text.$visit" ]; do visit=$((visit + 1)); done
cp "$file" "${folder}/text.$visit"
screen=pipe; [ -t 0 ] && [ -t 1 ] && screen=terminal
printf '%s\\n' "$(ls -ld "$(dirname "$file")" | cut -c1-10)" $screen "$@" >"${folder}/notes.$visit"
case $visit in
${visits.map((command, index) => `${index}) ${command};;`).join('\n')}
*) exit 9;;
esac
`;
  writeFileSync(path, script, { mode: 0o755 });
  return {
    path,
    visit(index: number) {
      if (!existsSync(join(folder, `notes.${index}`))) return undefined;
      const read = (name: string) => readFileSync(join(folder, `${name}.${index}`), 'utf8');
      const [folderMode, screen, ...args] = read('notes').trimEnd().split('\n');
      return { text: read('text'), folderMode, screen, args };
    },
  };
}

export const MESSAGES = `
  DROP TABLE IF EXISTS messages CASCADE;
  CREATE TABLE messages (id serial PRIMARY KEY, language varchar(2) NOT NULL, message text NOT NULL);
  INSERT INTO messages (language, message) VALUES ('en', 'Good morning'), ('en', 'Hello warld'), ('de', 'Grüß Gott')`;

export async function englishMessages(client: { rows(text: string): Promise<unknown[][]> }) {
  return (await client.rows("SELECT message FROM messages WHERE language = 'en' ORDER BY id")).flat();
}
