import type { Backend, Query } from '../../../sql/backend.js';
import { ctidsByTable, referencingTable, storedAt, TOO_SLOW } from './causes.js';
import type { Effect } from './walk.js';

/** How many of the rows that block are named. */
const EXAMPLES = 5;

/** What will block comes last, where it is read first. */
export async function sentences(backend: Backend, effects: readonly Effect[]): Promise<string[]> {
  const blocks = effects.filter(({ kind }) => kind === 'block');
  const named = anyTextConverts(backend) ? blocks.filter(({ rows }) => rows.size > 0) : [];
  const queries = named.map(examplesOf);
  const results = await backend.pipeline(queries.flat());
  const examples = queries.map((own) => results.splice(0, own.length).flatMap(({ rows }) => rows.flat()));
  return [
    ...effects.filter(({ kind }) => kind !== 'block').map(cascadeSentence),
    ...blocks.map((effect) => blockSentence(effect, examples[named.indexOf(effect)] ?? [])),
  ];
}

function cascadeSentence(effect: Effect): string {
  const columns = effect.columns.map(({ sql }) => sql).join(', ');
  const deeds = {
    delete: 'delete',
    change: `change ${columns} in`,
    'set null': `set ${columns} to NULL in`,
    'set default': `set ${columns} to DEFAULT in`,
    block: '',
  };
  return `a cascade ${willOrMay(effect)} ${deeds[effect.kind]} ${rowsOf(effect)}${doubtOf(effect)}`;
}

function blockSentence(effect: Effect, examples: readonly (string | null)[]): string {
  const { to, key, rows, cut } = effect;
  const more = cut || rows.size > examples.length ? ', ...' : '';
  const which = examples.length > 0 ? `: (${namingColumns(effect).join(', ')}) = ${examples.join(', ')}${more}` : '';
  return `${rowsOf(effect)} ${willOrMay(effect)} block the ${to}, through foreign key "${key.name}"${which}${doubtOf(effect)}`;
}

function willOrMay({ rows }: Effect): string {
  return rows.size > 0 ? 'will' : 'may';
}

function rowsOf({ rows: { size }, cut, obstacle, key }: Effect): string {
  const counted = (count: number): string => `${count} ${count === 1 ? 'row' : 'rows'} of ${key.referencing.sql}`;
  if (size === 0) return `rows of ${key.referencing.sql}`;
  if (cut) return `more than ${counted(size - 1)}`;
  return obstacle ? `at least ${counted(size)}` : counted(size);
}

function doubtOf({ rows, cut, obstacle }: Effect): string {
  const reason = obstacle ?? (cut && rows.size === 0 ? TOO_SLOW : undefined);
  return reason ? `; they cannot ${rows.size > 0 ? 'all ' : ''}be counted, since ${reason}` : '';
}

/** A row's own key, and the key that it refers to. */
function namingColumns({ key: { referencing } }: Effect): string[] {
  return [...new Set([...referencing.primaryKey, ...referencing.columns.map(({ sql }) => sql)])];
}

function examplesOf(effect: Effect): Query[] {
  const columns = namingColumns(effect);
  const values = columns.map((column) => `pg_catalog.left(pg_catalog.concat(${column}), 60)`).join(', ');
  const first: string[] = [];
  for (const address of effect.rows) if (first.push(address) === EXAMPLES) break;
  return ctidsByTable(first).map(([table, ctids]) => ({
    sql: `SELECT pg_catalog.concat('(', pg_catalog.concat_ws(', ', ${values}), ')')
          FROM ${referencingTable(effect.key)} WHERE ${storedAt(table)}`,
    parameters: [ctids],
  }));
}

/** A value that the client's encoding cannot hold would be an error. */
function anyTextConverts(backend: Backend): boolean {
  const [server, client] = [backend.setting('server_encoding'), backend.setting('client_encoding')];
  return client === server || (client === 'UTF8' && server !== 'SQL_ASCII');
}
