import { closestWord } from '../../sql/suggest.js';
import type { Sql } from '../../sql/text.js';
import { PgError, SqlState } from '../../wire/error.js';

/** A backslash command, split as psql splits it. */
export interface CommandLine {
  /** Without the backslash, such as `dt+`. */
  readonly name: string;
  /** With single quotes taken off. Double quotes stay, since they belong to the pattern. */
  readonly arguments: readonly string[];
  /** A listing is one table. Anything else is given as psql's text. */
  readonly output: 'listing' | 'text';
}

const MAX_LENGTH = 4096;
const SUPPORTED = /^(d.*|(l|list|lo_list|sf|sv)[x+]*|z[Sx+]*|h|help|\?)$/;
const TAKES_WHOLE_LINE = /^(sf|sv|h)/;
const ALWAYS_TEXT = /^(sf|sv|h|\?|(dx|dF|dFp|dRp)S*\+)/;
export const DESCRIBES_RELATIONS = /^d([S+]|$)/;

const OF_THE_TERMINAL: readonly string[] = `
  ! ; a bind bind_named C c cd close_prepared connect conninfo copy copyright crosstabview e echo edit ef elif else
  encoding endif endpipeline errverbose ev f flush flushrequest g gdesc getenv getresults gexec gset gx H html i if
  include include_relative ir lo_export lo_import lo_unlink o out p parse password print prompt pset q qecho quit r
  reset restrict s sendpipeline set setenv startpipeline syncpipeline T t timing unrestrict unset w warn watch write x`
  .trim()
  .split(/\s+/);

/** `source` starts at the backslash. */
export function readCommandLine(source: Sql): CommandLine {
  if (source.text.length > MAX_LENGTH) {
    throw new PgError(SqlState.programLimitExceeded, `a backslash command can have at most ${MAX_LENGTH} characters`);
  }
  const start = source.text.indexOf('\\') + 1;
  const line = source.slice(start, Math.max(start, source.text.search(/[\s;]*$/)));
  const written = /^(!|[^\s\\]*)/.exec(line.text)?.[0] ?? '';
  const name = canonicalName(written, source.origin(start - 1));
  const rest = line.slice(written.length);
  const values = TAKES_WHOLE_LINE.test(name) ? [rest.text.trim()].filter(Boolean) : readArguments(rest);
  const isText = ALWAYS_TEXT.test(name) || (DESCRIBES_RELATIONS.test(name) && values.length > 0);
  return { name, arguments: values, output: isText ? 'text' : 'listing' };
}

export function invalidCommand(name: string, position?: number): PgError {
  const closest = name.length > 2 ? closestWord(name, ['list', 'help', 'lo_list', 'dconfig']) : undefined;
  const hint = `${closest ? `Did you mean \\${closest}? ` : ''}\\? lists the commands.`;
  return new PgError(SqlState.syntaxError, `invalid command \\${name}`, { hint, position });
}

function canonicalName(name: string, position: number | undefined): string {
  if (OF_THE_TERMINAL.includes(name)) {
    throw new PgError(SqlState.featureNotSupported, `\\${name} works only in psql itself`, {
      detail: "It acts on psql's own terminal, files, variables or connection.",
      hint: '\\? lists the commands that work in any client.',
      position,
    });
  }
  if (!SUPPORTED.test(name)) throw invalidCommand(name, position);
  // The option x asks for psql's expanded layout, and the layout of a result is the client's choice.
  const kept = name.startsWith('d') ? 2 : 1;
  const plain = name.slice(0, kept) + name.slice(kept).replaceAll('x', '');
  return plain.replace(/^help$/, 'h').replace(/^list/, 'l');
}

const ARGUMENT_PART = /(?<space>\s+)|'(?<single>(?:[^'\\]|\\.|'')*)'|"[^"]*"|[^\s'"`\\]+|(?<stray>.)/gs;

function readArguments(line: Sql): string[] {
  const values: string[] = [];
  let startsValue = true;
  for (const { 0: text, index, groups: { space, single, stray } = {} } of line.text.matchAll(ARGUMENT_PART)) {
    if (stray) throw strayCharacter(stray).with({ position: line.origin(index) });
    if (!space) values.push((startsValue ? '' : values.pop()) + (single === undefined ? text : unquote(single)));
    startsValue = space !== undefined;
  }
  return values;
}

function strayCharacter(character: string): PgError {
  if (character === '`') {
    return new PgError(SqlState.featureNotSupported, 'backquotes work only in psql itself', {
      hint: 'To match a backquote in a name, put the name in double quotes.',
    });
  }
  if (character !== '\\') return new PgError(SqlState.syntaxError, 'unterminated quoted string');
  return new PgError(SqlState.syntaxError, 'a statement can hold only one backslash command', {
    hint: 'Send each command by itself. To match a backslash in a name, put the name in double quotes.',
  });
}

const ESCAPES: Readonly<Record<string, string>> = { n: '\n', t: '\t', b: '\b', r: '\r', f: '\f' };

function unquote(text: string): string {
  const plain = text.replace(/''|(?:\\(?:[0-7]{1,3}|x[\da-fA-F]{1,2}))+|\\./gs, (match) => {
    if (!/^\\([0-7]|x.)/.test(match)) return ESCAPES[match.slice(1)] ?? match.slice(1);
    const codes = match.split('\\').slice(1);
    return Buffer.from(codes.map((code) => Number(code.startsWith('x') ? `0${code}` : `0o${code}`))).toString();
  });
  // A zero byte ends a string in psql.
  return plain.split('\0')[0] ?? '';
}
