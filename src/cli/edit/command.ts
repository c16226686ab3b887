import pg from 'pg';
import { TokenCursor } from '../../sql/cursor.js';
import { loadParser } from '../../sql/parser.js';
import { quoteName } from '../../sql/quote.js';
import { Sql } from '../../sql/text.js';
import { SqlState } from '../../wire/error.js';
import type { Settings } from '../settings.js';
import { editInBrowser } from './in-browser.js';
import { type EditorFlags, editInEditor } from './in-editor.js';
import { describe } from './report.js';
import { Session } from './session.js';
import { findTarget } from './target.js';
import { Terminal } from './terminal.js';

export interface EditFlags extends EditorFlags {
  readonly dbname?: string;
  readonly host?: string;
  readonly port?: string;
  readonly username?: string;
  readonly web?: boolean;
  readonly key?: string;
  readonly table?: string;
}

/** `pgmeta edit`: a client like any other, of a proxy that lives as long as the command. */
export async function editQuery(
  query: string,
  flags: EditFlags,
  { maxEditRows, maxBytes, maxMemory }: Settings,
): Promise<void> {
  if (flags.expanded && (flags.format ?? 'json') !== 'json') throw new Error('--expanded needs --format json');
  const target = findTarget(flags);
  const tag = await editTag(flags);
  const terminal = new Terminal();
  const options = { maxEditRows, maxBytes, maxMemory, http: flags.web ? undefined : (false as const) };
  try {
    await Session.use(target, options, terminal.interrupted, async (session) => {
      await session.run(tag + query);
      await (flags.web ? editInBrowser(session, terminal.interrupted) : editInEditor(session, terminal, flags));
    });
  } catch (error) {
    if (!(error instanceof pg.DatabaseError)) throw error;
    // The proxy's hint for this one speaks of --upstream.
    throw new Error(error.code === SqlState.unableToConnect ? error.message : describe(error));
  } finally {
    terminal.close();
  }
}

async function editTag({ key, table }: EditFlags): Promise<string> {
  await loadParser();
  const options = [
    ...(key === undefined ? [] : [`key (${quotedNames('--key', key, ',')})`]),
    ...(table === undefined ? [] : [`table ${quotedNames('--table', table, '.')}`]),
  ];
  return options.length === 0 ? 'META EDIT ' : `META EDIT (${options.join(', ')}) `;
}

/** Reads names as SQL does, so that a flag can hold nothing else. */
function quotedNames(flag: string, text: string, separator: string): string {
  try {
    const input = new TokenCursor(Sql.fromUser(text));
    const names = [input.name()];
    while (input.accept(separator)) names.push(input.name());
    input.expectEnd();
    return names.map(quoteName).join(separator);
  } catch {
    throw new Error(`${flag} takes SQL names, such as a${separator}"B", not ${JSON.stringify(text)}`);
  }
}
