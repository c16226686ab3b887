import type { TokenCursor } from '../../sql/cursor.js';
import { PgError, SqlState } from '../../wire/error.js';
import type { Action, Command } from '../command.js';
import { readOperand } from './operands.js';
import { bracketed, cellsOf, columnIndex, notStaging, readColumn, staging } from './staging.js';

export const insertCommand: Command = {
  name: 'insert',
  syntax: 'INSERT (columns) VALUES (values), ...',
  summary: 'Stages new rows. The other columns get their defaults.',
  example: "INSERT (language, message) VALUES ('fr', 'Bonjour')",
  parse(input: TokenCursor): Action {
    if (input.sees('into')) return notStaging(input, 'INSERT (columns) VALUES (values)');
    const seen = new Set<string>();
    const names = bracketed(input, () => readColumn(input, seen));
    input.expect('values');
    const rows = input.list(() => {
      const { position } = input;
      const row = bracketed(input, () => readOperand(input));
      if (row.length === names.length) return row;
      const surplus = row.length > names.length ? 'values than columns' : 'columns than values';
      throw new PgError(SqlState.syntaxError, `INSERT has more ${surplus}`, { position });
    });
    input.expectEnd();
    return staging('STAGE', rows.flat(), (edit, values) => {
      const columns = names.map((name) => columnIndex(edit, name));
      const width = columns.length;
      return edit.insert(rows.map((_, row) => cellsOf(edit, columns, values.slice(row * width, (row + 1) * width))))
        .length;
    });
  },
};
