import type { TokenCursor } from '../../sql/cursor.js';
import type { Action, Command } from '../command.js';
import { silentAction } from './edit-results.js';

export const discardCommand: Command = {
  name: 'discard',
  syntax: 'DISCARD',
  summary: 'Ends the edit, and drops what is staged.',
  example: 'DISCARD',
  parse(input: TokenCursor): Action {
    input.expectEnd();
    return silentAction('DISCARD EDIT', (_edit, { edits }) => edits.close('discarded'));
  },
};
