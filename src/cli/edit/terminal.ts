import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { basename } from 'node:path';
import { createInterface, type Interface } from 'node:readline';
import { STOP_SIGNALS } from '../signals.js';

const TAKES_PLUS_LINE = /^([gmn]?vim?|vim\.\w+|nano|pico|emacs|emacsclient|mg|micro|joe|kak|gedit)$/;
const TAKES_GOTO = /^(code|code-insiders|codium|cursor)$/;
const TAKES_COLON_LINE = /^(subl|hx|zed)$/;

/** The user's terminal, which the editor and the prompts take turns at. */
export class Terminal {
  /** Aborted by Ctrl-C, a hang-up or SIGTERM. */
  readonly interrupted: AbortSignal;
  private editing = false;
  private reader: { readonly input: Interface; readonly lines: AsyncIterator<string> } | undefined;

  constructor() {
    const controller = new AbortController();
    this.interrupted = controller.signal;
    for (const signal of STOP_SIGNALS) {
      // While the editor runs, Ctrl-C is meant for it.
      process.on(signal, () => (this.editing && signal === 'SIGINT') || controller.abort(new Error('interrupted')));
    }
  }

  /** As for git, the editor's setting is a shell command. The path is an argument of it, never part of it. */
  async edit(path: string, line: number | undefined): Promise<void> {
    const editor = process.env.VISUAL || process.env.EDITOR || 'vi';
    const screen = process.stdout.isTTY ? process.stdout : process.stderr;
    const command = ['-c', `trap : INT; ${editor} "$@"`, 'pgmeta', ...editorArguments(editor, path, line)];
    this.interrupted.throwIfAborted();
    this.editing = true;
    const [status, signal] = await once(spawn('/bin/sh', command, { stdio: ['inherit', screen, 'inherit'] }), 'exit');
    this.editing = false;
    this.interrupted.throwIfAborted();
    if (status !== 0)
      throw new Error(`the editor (${editor}) ended with ${signal ?? `status ${status}`}; nothing was written`);
  }

  /** Asks until the answer begins one of the choices. Undefined once the input has ended. */
  async choose<Choice extends string>(choices: readonly Choice[], onEnter?: Choice): Promise<Choice | undefined> {
    const labels = choices.map((choice) => `[${choice[0]}]${choice.slice(1)}${choice === onEnter ? ' (Enter)' : ''}`);
    for (;;) {
      process.stderr.write(`${labels.join(', ')}? `);
      const answer = (await this.readLine())?.trim().toLowerCase();
      if (answer === undefined || !process.stdin.isTTY) process.stderr.write('\n');
      this.interrupted.throwIfAborted();
      if (answer === undefined) return undefined;
      const chosen = answer === '' ? onEnter : choices.find((choice) => choice.startsWith(answer));
      if (chosen) return chosen;
    }
  }

  private async readLine(): Promise<string | undefined> {
    if (!this.reader) {
      const input = createInterface({ input: process.stdin, terminal: false, signal: this.interrupted });
      this.reader = { input, lines: input[Symbol.asyncIterator]() };
    }
    // Between prompts the keys belong to the editor.
    process.stdin.resume();
    const { value } = await this.reader.lines.next();
    process.stdin.pause();
    return value;
  }

  close(): void {
    this.reader?.input.close();
  }
}

/** An unknown editor gets no line, since it might take `+3` for a file. */
function editorArguments(editor: string, path: string, line: number | undefined): string[] {
  const program = basename(editor.trim().split(/\s/)[0] ?? '');
  if (line === undefined) return [path];
  if (TAKES_PLUS_LINE.test(program)) return [`+${line}`, path];
  if (TAKES_GOTO.test(program)) return ['--goto', `${path}:${line}`];
  return [TAKES_COLON_LINE.test(program) ? `${path}:${line}` : path];
}
