import { mkdtemp, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import pg from 'pg';
import type { FormatName } from '../../edit/document/format.js';
import { messageOf, SqlState } from '../../wire/error.js';
import { readTextFile } from '../text-file.js';
import { carryOver, lineOfRow } from './document.js';
import { type Change, printConsequences, printError, printStatements, say, summarise } from './report.js';
import type { Session } from './session.js';
import type { Terminal } from './terminal.js';

export interface EditorFlags {
  readonly format?: FormatName;
  readonly expanded?: boolean;
  readonly dryRun?: boolean;
  readonly yes?: boolean;
}

/** One trip to the editor ends the command, or calls for another. */
type Outcome = 'done' | 'quit' | { readonly line: number | undefined };

/** Takes the open edit through the user's editor, in a file made for this edit alone. */
export async function editInEditor(session: Session, terminal: Terminal, flags: EditorFlags): Promise<void> {
  const original = await show(session, flags);
  const path = join(await mkdtemp(join(tmpdir(), 'pgmeta-')), `rows.${flags.format ?? 'json'}`);
  await writeFile(path, original, { mode: 0o600 });

  const file = new EditedFile(path, session, terminal, flags);
  let outcome: Outcome = { line: undefined };
  try {
    while (typeof outcome === 'object') {
      await terminal.edit(path, outcome.line);
      outcome = await file.submit().catch((error: Error) => file.recover(error));
    }
    if (outcome === 'quit') say('Nothing was written.');
  } finally {
    if (outcome !== 'done' && (await holdsTypedWork(path, original))) say(`Your text is kept in ${path}`);
    else await rm(dirname(path), { recursive: true, force: true });
  }
}

/** The rows with what is staged, as a document. */
async function show(session: Session, { format = 'json', expanded }: EditorFlags): Promise<string> {
  const lines = await session.run(`META SHOW (format ${format}${expanded ? ', expanded' : ''})`);
  return lines.map((line) => `${line[format]}\n`).join('');
}

/** An editor that was cut off leaves what was not saved in a file of its own, beside ours. */
async function holdsTypedWork(path: string, original: string): Promise<boolean> {
  const files = await readdir(dirname(path)).catch(() => []);
  return files.length > 1 || (await readFile(path, 'utf8').catch(() => original)) !== original;
}

class EditedFile {
  private readonly path: string;
  private readonly session: Session;
  private readonly terminal: Terminal;
  private readonly flags: EditorFlags;
  private readonly format: FormatName;

  constructor(path: string, session: Session, terminal: Terminal, flags: EditorFlags) {
    this.path = path;
    this.session = session;
    this.terminal = terminal;
    this.flags = flags;
    this.format = flags.format ?? 'json';
  }

  async submit(): Promise<Outcome> {
    const load = `META LOAD (format ${this.format}) $1`;
    const { rows: changes, notices } = await this.session.runHoldingNotices<Change>(load, [
      await readTextFile(this.path),
    ]);
    if (changes.length > 0) printStatements(changes);
    // Behind the statements, so that a long list of them does not push these off the screen.
    printConsequences(notices);
    if (changes.length === 0) {
      say('Nothing changed.');
      return 'done';
    }
    if (this.flags.dryRun) {
      say(`Dry run, so not applied: ${summarise(changes)}.`);
      return 'done';
    }
    if (!this.flags.yes) {
      say(summarise(changes));
      const answer = await this.terminal.choose(['apply', 'edit again', 'quit']);
      if (answer === 'edit again') return { line: undefined };
      if (answer === undefined) return fail('There was no answer; --yes applies without asking.');
      if (answer === 'quit') return 'quit';
    }
    say(`Applied ${summarise(await this.apply())}.`);
    return 'done';
  }

  private async apply(): Promise<Change[]> {
    this.terminal.interrupted.throwIfAborted();
    if (this.session.loss) throw this.session.loss;
    try {
      return await this.session.run<Change>('META APPLY');
    } catch (error) {
      if (error !== this.session.loss) throw error;
      throw new Error(`${messageOf(error)} during APPLY; either all or nothing was written, so check which`);
    }
  }

  /** Reports an error and offers the way back to the editor, unless the edit is gone. */
  async recover(error: Error): Promise<Outcome> {
    if (this.session.loss || this.terminal.interrupted.aborted) throw error;
    printError(error);
    if (this.flags.yes && !process.stdin.isTTY) return fail();
    const conflict = error instanceof pg.DatabaseError && error.code === SqlState.serializationFailure;
    if (conflict) say('Editing again does that REFRESH, and brings the other changes into your text.');
    if ((await this.terminal.choose(['edit again', 'quit'], 'edit again')) !== 'edit again') return fail();
    if (conflict) await this.refresh();

    const [, place, number] = /\b(line|row) (\d+)/.exec(error.message) ?? [];
    if (place === 'row') return { line: lineOfRow(await readTextFile(this.path), this.format, Number(number)) };
    return { line: place ? Number(number) : undefined };
  }

  /** All of the text is staged by now. Only JSON has more that is worth keeping: its comments and its layout. */
  private async refresh(): Promise<void> {
    const { session, flags, path } = this;
    const { rows: staged } = await session.runHoldingNotices<Change>('META DIFF');
    const before = await show(session, flags);
    await session.run('META REFRESH');
    const after = await show(session, flags);
    const touched = new Set(staged.map(({ _row }) => _row));
    await writeFile(path, this.format === 'json' ? carryOver(await readTextFile(path), before, after, touched) : after);
  }
}

function fail(reason?: string): Outcome {
  if (reason) say(reason);
  process.exitCode = 1;
  return 'quit';
}
