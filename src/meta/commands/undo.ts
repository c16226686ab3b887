import type { TokenCursor } from '../../sql/cursor.js';
import type { Action, Command } from '../command.js';
import { diffAction } from './edit-results.js';

export const undoCommand: Command = {
  name: 'undo',
  syntax: 'UNDO',
  summary: 'Stages the inverse of the last APPLY, and returns the DIFF.',
  example: 'UNDO',
  parse(input: TokenCursor): Action {
    input.expectEnd();
    return diffAction([], async (edit, backend) => {
      await edit.undo(backend);
      return edit.diff(backend);
    });
  },
};
