import type { TokenCursor } from '../../sql/cursor.js';
import type { Action, Command } from '../command.js';
import { tagOnly } from './listing.js';

export const discardCommand: Command = {
  name: 'discard',
  use: 'Edit',
  syntax: 'DISCARD',
  summary: 'end without writing',
  example: 'DISCARD',
  description: 'Ends the edit, and drops what is staged. What has been applied stays.',
  parse(input: TokenCursor): Action {
    input.expectEnd();
    return tagOnly('DISCARD EDIT', ({ backend, edits }) => {
      if (!edits.discard()) backend.notice('there is no edit to discard');
    });
  },
};
