import type { TokenCursor } from '../../sql/cursor.js';
import type { Action, Command } from '../command.js';
import { silentAction } from './edit-results.js';

export const refreshCommand: Command = {
  name: 'refresh',
  syntax: 'REFRESH',
  summary: 'Reads the same rows again, and keeps the staged changes.',
  example: 'REFRESH',
  parse(input: TokenCursor): Action {
    input.expectEnd();
    return silentAction('REFRESH EDIT', (edit, { backend }) => edit.refresh(backend));
  },
};
