import type { TokenCursor } from '../../sql/cursor.js';
import type { Action, Command } from '../command.js';
import { diffAction } from './edit-results.js';

export const diffCommand: Command = {
  name: 'diff',
  use: 'Edit',
  syntax: 'DIFF',
  summary: 'review the SQL',
  example: 'DIFF',
  description:
    'Shows the statements that APPLY would run. A NOTICE says what else they will do, such as the rows that a ' +
    'cascade will delete.',
  parse(input: TokenCursor): Action {
    input.expectEnd();
    return diffAction([], (edit, backend) => edit.diff(backend));
  },
};
