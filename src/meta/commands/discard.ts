import type { TokenCursor } from '../../sql/cursor.js';
import type { Action, Command } from '../command.js';
import { tagOnly } from './listing.js';

export const discardCommand: Command = {
  name: 'discard',
  syntax: 'DISCARD',
  summary: 'Ends the edit, and drops what is staged.',
  example: 'DISCARD',
  parse(input: TokenCursor): Action {
    input.expectEnd();
    return tagOnly('DISCARD EDIT', ({ backend, edits }) => {
      if (!edits.discard()) backend.notice('there is no edit to discard');
    });
  },
};
