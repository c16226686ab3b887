import type { TokenCursor } from '../../sql/cursor.js';
import type { Action, Command } from '../command.js';
import { notStaging, readRows, rowNumbers, staging } from './staging.js';

export const deleteCommand: Command = {
  name: 'delete',
  syntax: 'DELETE rows',
  summary: 'Stages the deletion of rows.',
  example: 'DELETE 1',
  parse(input: TokenCursor): Action {
    if (input.sees('from')) return notStaging(input, 'DELETE and row numbers');
    const rows = readRows(input);
    input.expectEnd();
    return staging('STAGE', [], (edit) => {
      const numbers = rowNumbers(edit, rows);
      edit.delete(numbers);
      return numbers.length;
    });
  },
};
