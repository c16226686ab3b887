import type { TokenCursor } from '../../sql/cursor.js';
import type { Action, Command } from '../command.js';
import { readRows, rowNumbers, staging } from './staging.js';

export const revertCommand: Command = {
  name: 'revert',
  syntax: 'REVERT rows',
  summary: 'Takes back what is staged on rows.',
  example: 'REVERT ALL',
  parse(input: TokenCursor): Action {
    const rows = readRows(input);
    input.expectEnd();
    return staging('UNSTAGE', [], (edit) => {
      const before = edit.stagedRows;
      edit.revert(rowNumbers(edit, rows));
      return before - edit.stagedRows;
    });
  },
};
