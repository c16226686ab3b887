import type { Edit, Expression, Given, Insertion } from '../../edit/edit.js';
import type { TokenCursor } from '../../sql/cursor.js';
import { parse } from '../../sql/parser.js';
import { onlyReads } from '../../sql/tree.js';
import { PgError, SqlState } from '../../wire/error.js';
import type { Action, Command } from '../command.js';
import { type Operand, readFragment, readLiteral, unbound } from './operands.js';
import { bracketed, columnIndex, notStaging, readColumn, staging } from './staging.js';

const QUERY_OPENERS = ['select', 'with', 'table', '('];

export const insertCommand: Command = {
  name: 'insert',
  syntax: 'INSERT (columns) VALUES (expressions), ... | select',
  summary: 'Stages new rows. The other columns get their defaults.',
  example: "INSERT (language, message) VALUES ('fr', 'Bonjour')",
  parse(input: TokenCursor): Action {
    if (input.sees('into')) return notStaging(input, 'INSERT (columns) VALUES (values)');
    const seen = new Set<string>();
    const names = bracketed(input, () => readColumn(input, seen));
    const query = QUERY_OPENERS.some((word) => input.sees(word)) ? readQuery(input) : undefined;
    const rows = query ? [] : readValues(input, names.length);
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

function readValues(input: TokenCursor, width: number): Operand[][] {
  if (!input.accept('values')) throw input.unexpected('Expected VALUES or a SELECT here.');
  const rows = input.list(() => {
    const { position } = input;
    const row = bracketed(input, () => {
      const literal = readLiteral(input);
      return literal === undefined ? readFragment(input) : literal;
    });
    if (row.length === width) return row;
    const surplus = row.length > width ? 'values than columns' : 'columns than values';
    throw new PgError(SqlState.syntaxError, `INSERT has more ${surplus}`, { position });
  });
  input.expectEnd();
  return rows;
}

function readQuery(input: TokenCursor): Expression {
  const { position } = input;
  const query = readFragment(input, () => false);
  if (parse(query.source).every(onlyReads)) return query;
  throw new PgError(SqlState.featureNotSupported, 'INSERT takes only a query that reads', {
    hint: 'Nothing is written before APPLY.',
    position,
  });
}
