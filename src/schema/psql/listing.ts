import type { Backend, TextRow } from '../../sql/backend.js';
import { type Column, textColumn } from '../../wire/values.js';
import type { CommandLine } from './command-line.js';
import { type Callbacks, NO_ROWS, runLibrary, type Table } from './library.js';
import { reportMessage } from './messages.js';

export interface Listing {
  readonly columns: readonly Column[];
  readonly rows: readonly TextRow[];
}

/** psql puts this listing together itself. Each of the others is the result of one query, as it is. */
const ROLES = /^d[ug]/;
const UNHEARD: Pick<Backend, 'notice' | 'warn'> = { notice(): void {}, warn(): void {} };

/** The query behind a listing, found by letting the library run with no server. */
export async function listingQuery(backend: Backend, command: CommandLine, client = UNHEARD): Promise<string> {
  const queries: string[] = [];
  await runLibrary(backend, command, {
    query(sql: string): ReturnType<Callbacks['query']> {
      queries.push(sql);
      return NO_ROWS(sql);
    },
    output(item: Table | string): void {
      if (typeof item === 'string' && !item.startsWith('Did not find any')) reportMessage(client, item);
    },
  });
  return queries[0] ?? '';
}

export async function describeListing(backend: Backend, command: CommandLine): Promise<readonly Column[]> {
  if (ROLES.test(command.name)) return (await listRoles(backend, command, NO_ROWS, UNHEARD)).columns;
  const { columns = [] } = await backend.describe(await listingQuery(backend, command));
  return headings(columns);
}

export async function runListing(backend: Backend, command: CommandLine): Promise<Listing> {
  if (ROLES.test(command.name)) return listRoles(backend, command, (sql) => backend.run({ sql }), backend);
  const { columns, rows } = await backend.run({ sql: await listingQuery(backend, command, backend) });
  return { columns: headings(columns), rows };
}

/** All are text, so that a driver shows `t` and `{a,b}` as psql does. */
function headings(columns: readonly Column[]): Column[] {
  return columns.map(({ name }) => textColumn(name));
}

/** The library fails on a connection limit above zero, so it is shown zero, and the words for that are replaced. */
async function listRoles(
  backend: Backend,
  command: CommandLine,
  query: Callbacks['query'],
  client: typeof UNHEARD,
): Promise<Listing> {
  let listing: Listing = { columns: [], rows: [] };
  let limits: number[] = [];
  await runLibrary(backend, command, {
    async query(sql: string): ReturnType<Callbacks['query']> {
      const { columns, rows } = await query(sql);
      const place = columns.findIndex(({ name }) => name === 'rolconnlimit');
      limits = rows.map((row) => Number(row[place]));
      return { columns, rows: rows.map((row) => (Number(row[place]) > 0 ? row.with(place, '0') : row)) };
    },
    output(item: Table | string): void {
      if (typeof item === 'string') return void reportMessage(client, item);
      const { headers, cells } = item;
      const rows = limits.map((limit, index) => {
        const [name = '', attributes = '', ...rest] = cells.slice(index * headers.length, (index + 1) * headers.length);
        const words = `${limit || 'No'} connection${limit === 1 ? '' : 's'}`;
        return [name, attributes.replace('No connections', words), ...rest];
      });
      listing = { columns: headers.map(textColumn), rows };
    },
  });
  return listing;
}
