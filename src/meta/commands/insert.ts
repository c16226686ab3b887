import type { Edit, Expression, Given, Insertion } from '../../edit/edit.js';
import type { TokenCursor } from '../../sql/cursor.js';
import { onlyReads } from '../../sql/tree.js';
import { PgError, SqlState } from '../../wire/error.js';
import type { Action, Command } from '../command.js';
import { type Operand, READING, readFragment, readLiteral, unbound } from './operands.js';
import { bracketed, columnIndex, notStaging, readColumn, staging } from './staging.js';
import { VALUE_TERMS } from './terms.js';

const QUERY_OPENERS = ['select', 'with', 'table', '('];
const VALUES_PER_PAUSE = 512;

export const insertCommand: Command = {
  name: 'insert',
  use: 'Edit',
  syntax: 'INSERT (columns)\n  VALUES (values)',
  summary: 'stage new rows',
  example: "INSERT (language, message)\n  VALUES ('fr', 'Bonjour')",
  forms: ['INSERT (column, ...)\n  VALUES (value, ...), ...', 'INSERT (column, ...) query'],
  description: 'Stages new rows. The other columns get their defaults.',
  terms: VALUE_TERMS,
  async parse(input: TokenCursor): Promise<Action> {
    if (input.sees('into')) return notStaging(input, 'INSERT (columns) VALUES (values)');
    const seen = new Set<string>();
    const names = bracketed(input, () => readColumn(input, seen));
    const query = QUERY_OPENERS.some((word) => input.sees(word)) ? await readQuery(input) : undefined;
    const rows = query ? [] : await readValues(input, names.length);
    const insertion = (edit: Edit, givenFor: (operand: Operand) => Given): Insertion => {
      const columns = names.map((name) => columnIndex(edit, name));
      return query ? { columns, query } : { columns, rows: rows.map((row) => row.map(givenFor)) };
    };
    const inputs = {
      operands: query ? [query] : rows.flat(),
      computation: (edit: Edit): Insertion => insertion(edit, unbound),
    };
    return staging('STAGE', inputs, ({ backend, edit, scope, givenFor }) =>
      edit.insertRows(backend, insertion(edit, givenFor), scope),
    );
  },
};

async function readValues(input: TokenCursor, width: number): Promise<Operand[][]> {
  if (!input.accept('values')) throw input.unexpected('Expected VALUES or a SELECT here.');
  const rows: Operand[][] = [];
  let count = 0;
  do {
    const { position } = input;
    const row: Operand[] = [];
    input.expect('(');
    do {
      const literal = await readLiteral(input);
      row.push(literal === undefined ? readFragment(input) : literal);
      if (++count % VALUES_PER_PAUSE === 0) await READING.breathe();
    } while (input.accept(','));
    input.expect(')');
    const surplus = row.length > width ? 'values than columns' : 'columns than values';
    if (row.length !== width) throw new PgError(SqlState.syntaxError, `INSERT has more ${surplus}`, { position });
    rows.push(row);
  } while (input.accept(','));
  input.expectEnd();
  return rows;
}

async function readQuery(input: TokenCursor): Promise<Expression> {
  const { position } = input;
  const query = readFragment(input, () => false);
  if ((await input.parse(query.source)).every(onlyReads)) return query;
  throw new PgError(SqlState.featureNotSupported, 'INSERT takes only a query that reads', {
    hint: 'Nothing is written before APPLY.',
    position,
  });
}
