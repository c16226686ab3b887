import type { TokenCursor } from '../../sql/cursor.js';
import type { Action, Command } from '../command.js';
import { silentAction } from './edit-results.js';

export const refreshCommand: Command = {
  name: 'refresh',
  use: 'Edit',
  syntax: 'REFRESH',
  summary: 'read the rows again',
  example: 'REFRESH',
  description: "Reads the same rows again. It takes in other people's changes, and keeps what you have staged.",
  parse(input: TokenCursor): Action {
    input.expectEnd();
    return silentAction('REFRESH EDIT', (edit, { backend }) => edit.refresh(backend));
  },
};
