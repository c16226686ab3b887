import type { TokenCursor } from '../../sql/cursor.js';
import type { Action, Command } from '../command.js';
import { tagOnly } from './listing.js';

export const refreshCommand: Command = {
  name: 'refresh',
  use: 'Edit',
  syntax: 'REFRESH',
  summary: 'read the rows again',
  example: 'REFRESH',
  description: "Reads the same rows again. It takes in other people's changes, and keeps what you have staged.",
  parse(input: TokenCursor): Action {
    input.expectEnd();
    return tagOnly('REFRESH EDIT', ({ backend, edits }) => edits.expectOpen().refresh(backend));
  },
};
