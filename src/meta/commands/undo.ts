import type { TokenCursor } from '../../sql/cursor.js';
import type { Action, Command } from '../command.js';
import { diffAction } from './edit-results.js';

export const undoCommand: Command = {
  name: 'undo',
  use: 'Edit',
  syntax: 'UNDO',
  summary: 'stage the inverse of the last APPLY',
  example: 'UNDO',
  description:
    'Stages the inverse of the last APPLY, and returns the DIFF. It needs nothing else staged, and another APPLY ' +
    'writes it.',
  parse(input: TokenCursor): Action {
    input.expectEnd();
    return diffAction([], async (edit, backend) => {
      await edit.undo(backend);
      return edit.diff(backend);
    });
  },
};
