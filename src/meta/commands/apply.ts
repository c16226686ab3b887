import type { TokenCursor } from '../../sql/cursor.js';
import type { Action, Command } from '../command.js';
import { diffAction } from './edit-results.js';

export const applyCommand: Command = {
  name: 'apply',
  syntax: 'APPLY',
  summary: 'Runs the statements that DIFF shows, all or none.',
  example: 'APPLY',
  parse(input: TokenCursor): Action {
    input.expectEnd();
    return diffAction([], (edit, backend) => edit.apply(backend));
  },
};
