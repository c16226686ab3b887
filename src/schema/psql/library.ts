// The package's main file is an ES module that does not say so, which Node takes only from 20.19 on.
import { describe } from 'psql-describe/src/describe.mjs';
import type { Backend, QueryResult } from '../../sql/backend.js';
import type { CommandLine } from './command-line.js';

/** A table as psql-describe gives it. */
export interface Table {
  readonly title: string | null;
  readonly headers: readonly string[];
  readonly aligns: readonly string[];
  /** Row after row. */
  readonly cells: readonly string[];
  readonly footers: readonly (string | null)[] | null;
  readonly opt: { readonly default_footer: boolean };
}

export interface Callbacks {
  query(sql: string): Promise<Pick<QueryResult, 'columns' | 'rows'>>;
  output(item: Table | string): void;
}

/** Stands in for the server, to find out what the library asks. */
export const NO_ROWS: Callbacks['query'] = async () => ({ columns: [], rows: [] });

/**
 * The library writes a quote as \' whatever standard_conforming_strings is, and ends a command at a line break.
 * So it never sees those characters: each goes in as a zero byte and a digit, which no text from a client holds,
 * and is put back in the finished query, where it can only stand inside a string literal.
 */
const MASKED = "'\n\r\u2028\u2029";

function mask(text: string): string {
  return text.replace(/['\n\r\u2028\u2029]/g, (character) => `\0${MASKED.indexOf(character)}`);
}

function unmask(text: string, quote: string): string {
  return text.replace(/\0(\d)/g, (_, digit: string) => (digit === '0' ? quote : MASKED.charAt(Number(digit))));
}

/** Runs psql's own logic for a command. It turns errors into output, so the first is kept here and thrown. */
export async function runLibrary(backend: Backend, command: CommandLine, callbacks: Callbacks): Promise<void> {
  const { name, widen } = oneKindOfRelation(command.name);
  const failures: unknown[] = [];
  const query = async (sql: string): Promise<object> => {
    try {
      const { columns, rows } = await callbacks.query(unmask(widen(sql), "''"));
      const fields = columns.map((column) => ({ name: column.name, dataTypeID: column.typeOid }));
      return { fields, rows, rowCount: rows.length };
    } catch (error) {
      failures.push(error);
      throw error;
    }
  };
  const output = (item: string | object): void => {
    if (failures.length > 0) return;
    try {
      callbacks.output(typeof item === 'string' ? unmask(item, "'") : (item as Table));
    } catch (error) {
      failures.push(error);
      throw error;
    }
  };
  const text = `\\${name} ${argumentsFor(command)}`;
  const database = mask(await databaseFor(backend, command));
  await describe(text, database, query, output, false, backend.serverVersion * 10_000).promise;
  if (failures.length > 0) throw failures[0];
}

function argumentsFor({ name, arguments: values }: CommandLine): string {
  // The search for a topic takes time with the square of its words, and none has more than five.
  if (name === 'h') return mask(values.join('').split(/\s+/, 8).join(' '));
  if (name.startsWith('s')) return mask(values.join(''));
  // A double quote that is left open reaches to the end of its pattern. The library fails on an empty one.
  return values.map((value) => `'${mask(value || '""')}${value.split('"').length % 2 === 0 ? '"' : ''}'`).join(' ');
}

/** Only a pattern with a dot can name a database. */
async function databaseFor(backend: Backend, { name, arguments: values }: CommandLine): Promise<string> {
  if (!/^[dz]/.test(name) || !values.some((value) => value.includes('.'))) return '';
  const { rows } = await backend.run({ sql: 'SELECT pg_catalog.current_database()' });
  return rows[0]?.[0] ?? '';
}

/** Each letter's listing has all the columns of those after it. */
const RELATION_KINDS = { i: "'i','I'", t: "'r','p'", m: "'m'", v: "'v'", s: "'S'", E: "'f'" };

/** The library heeds only the first letter of `\dtv`. It gets one letter, and the others are added to its query. */
function oneKindOfRelation(name: string): { name: string; widen(sql: string): string } {
  const asked = Object.entries(RELATION_KINDS).filter(([letter]) => name.includes(letter));
  const [first, ...others] = asked;
  if (!/^d[itmvsE]/.test(name) || !first || others.length === 0) return { name, widen: (sql: string): string => sql };
  const list = 'WHERE c.relkind IN (';
  const kinds = others.map(([letter, relkinds]) => (letter === 't' ? `${relkinds},'t'` : relkinds));
  return {
    name: `d${first[0]}${name.slice(1).replace(/[^S+]/g, '')}`,
    widen: (sql: string): string => sql.replace(list, `${list}${kinds.join(',')},`),
  };
}
