import type { TokenCursor } from '../../sql/cursor.js';
import type { Action, Command } from '../command.js';
import { diffAction } from './edit-results.js';

export const diffCommand: Command = {
  name: 'diff',
  syntax: 'DIFF',
  summary: 'Shows the statements that APPLY would run.',
  example: 'DIFF',
  parse(input: TokenCursor): Action {
    input.expectEnd();
    return diffAction([], (edit, backend) => edit.diff(backend));
  },
};
