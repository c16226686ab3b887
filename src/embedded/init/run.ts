import { isUtf8 } from 'node:buffer';
import { DatabaseError } from 'pg-protocol/dist/index.js';
import type { Address } from '../../proxy/net/address.js';
import { quoteName } from '../../sql/quote.js';
import { messageOf, SqlState } from '../../wire/error.js';
import { SUPERUSER } from '../server.js';
import { InitClient } from './client.js';
import type { InitFile } from './file.js';
import { Script, type Step } from './script.js';

/** The commands that change nothing in a database. pg_dump writes the first two. */
const HARMLESS_COMMAND = /^\\(restrict|unrestrict|echo|timing|set\s+(ON_ERROR_STOP|ECHO|QUIET))(\s|$)/;
const CONNECT_COMMAND = /^\\c(?:onnect)?\s+(?:(\w[\w-]*)|"([^"=]+)"|-reuse-previous=on "dbname='([^'"\\]+)'")[\s;]*$/;
const INCLUDE_COMMAND = /^\\(ir?|include(_relative)?)\s/;
const DUMP_HEADING = /^--\r?\n-- PostgreSQL database (cluster )?dump\r?$/m;
const FIRST_OBJECT = /^-- (Data for )?Name: /m;

/**
 * Runs a file as `psql -v ON_ERROR_STOP=1 -f` would, in a session of its own. Returns the database that it ends in,
 * which is another one after a `\connect`.
 */
export async function runInitFile(
  file: InitFile,
  address: Address,
  firstDatabase: string,
  signal: AbortSignal | undefined,
): Promise<string> {
  const run = new FileRun(file, (role) => createRole(address, role, signal));
  for (let database = firstDatabase; ; ) {
    const client = new InitClient(address, signal);
    try {
      await client.logIn(SUPERUSER, database);
      const next = await run.untilConnect(client);
      if (client.inTransaction) throw new Error('a transaction is still open; end it with COMMIT');
      if (next === undefined) return database;
      database = next;
    } catch (error) {
      throw run.explain(error);
    } finally {
      client.close();
    }
  }
}

/** In a session of its own, since the file's may have taken a role that cannot create another. */
async function createRole(address: Address, role: string, signal: AbortSignal | undefined): Promise<void> {
  const client = new InitClient(address, signal);
  try {
    await client.logIn(SUPERUSER, 'postgres');
    await client.run(Buffer.from(`CREATE ROLE ${quoteName(role)} LOGIN`));
  } finally {
    client.close();
  }
}

class FileRun {
  private readonly path: string;
  private readonly script: Script;
  private readonly isDump: boolean;
  /** Before this offset, a dump made with --clean drops what it is about to create. */
  private readonly firstObject: number;
  private readonly createRole: (role: string) => Promise<void>;
  private step: Step | undefined;
  /** Where the data of the current statement starts, if it is a COPY. */
  private dataOffset: number | undefined;

  constructor({ path, text }: InitFile, createRole: (role: string) => Promise<void>) {
    this.path = path;
    this.script = new Script(text);
    this.isDump = DUMP_HEADING.test(text.slice(0, 1000));
    this.firstObject = this.isDump ? text.search(FIRST_OBJECT) : -1;
    this.createRole = createRole;
  }

  /** Returns the database of the next `\connect`, or undefined at the end of the file. */
  async untilConnect(client: InitClient): Promise<string | undefined> {
    for (;;) {
      const step = this.script.next(client.parameters.get('standard_conforming_strings') !== 'off');
      if (!step) return undefined;
      this.step = step;
      this.dataOffset = undefined;
      if (step.kind === 'statement') await this.execute(client, step);
      // pg_dump names an encoding before it connects to a database whose name needs quotes.
      else if (!HARMLESS_COMMAND.test(step.text) && !(this.isDump && step.text.startsWith('\\encoding '))) {
        return databaseOf(readable(step.text));
      }
    }
  }

  /** The error in one line, after the file and line that caused it. */
  explain(error: unknown): Error {
    const { detail, hint, code } = error instanceof DatabaseError ? error : ({} as Partial<DatabaseError>);
    const notes = [detail, hint].filter(Boolean).join(' ').replaceAll('\n', ' ');
    const message = `${this.path}, line ${this.lineOf(error)}: ${messageOf(error)}${notes && ` (${notes})`}`;
    return Object.assign(new Error(message, { cause: error }), { code });
  }

  private async execute(client: InitClient, step: Step): Promise<void> {
    try {
      await client.run(Buffer.from(step.text, 'latin1'), () => {
        const data = this.script.copyData();
        this.dataOffset = data.offset;
        return Buffer.from(data.text, 'latin1');
      });
    } catch (error) {
      if (!this.isDump || !(error instanceof DatabaseError) || client.inTransaction) throw error;
      if (this.isNeedless(step, error)) return;
      // A dump names the roles of its own server.
      const role = /^role "(.+)" does not exist$/s.exec(error.message)?.[1];
      if (role === undefined) throw error;
      await this.createRole(role);
      await this.execute(client, step);
    }
  }

  /** Whether a dump's statement has failed only because this server is as the statement would leave it. */
  private isNeedless({ text, offset }: Step, { code, message }: DatabaseError): boolean {
    return (
      (offset < this.firstObject && message.endsWith(' does not exist')) ||
      (code === SqlState.undefinedObject && /^SET \w+_timeout = 0;$/.test(text)) ||
      message === `role "${SUPERUSER}" already exists`
    );
  }

  private lineOf(error: unknown): number {
    const { script, step, dataOffset } = this;
    if (!step) return 1;
    const { position, where = '' } = error instanceof DatabaseError ? error : ({} as Partial<DatabaseError>);
    const row = /^COPY .*?, line (\d+)/m.exec(where)?.[1];
    if (dataOffset !== undefined && row) return script.lineAt(dataOffset) + Number(row) - 1;
    if (!position) return script.lineAt(step.codeOffset);
    // The server counts characters, from 1.
    const before = [...readable(step.text)].slice(0, Number(position) - 1).join('');
    return script.lineAt(step.offset) + before.split('\n').length - 1;
  }
}

function databaseOf(command: string): string {
  const database = CONNECT_COMMAND.exec(command)?.slice(1).find(Boolean);
  if (database !== undefined) return database;
  if (INCLUDE_COMMAND.test(command))
    throw new Error('an init file cannot include another; list each of them, in order');
  throw new Error(`${command.split(/\s/)[0]} is a command of psql, which cannot run here in this form`);
}

function readable(text: string): string {
  const bytes = Buffer.from(text, 'latin1');
  return isUtf8(bytes) ? bytes.toString() : text;
}
