import type { TokenCursor } from '../../sql/cursor.js';
import type { Action, Command } from '../command.js';
import { listing } from './listing.js';

export const statusCommand: Command = {
  name: 'status',
  syntax: 'STATUS',
  summary: 'Shows versions, the upstream, counters and the open edit.',
  example: 'STATUS',
  parse(input: TokenCursor): Action {
    input.expectEnd();
    return listing(['name', 'value'], async ({ backend, edits, status }) => {
      // A ROLLBACK since the last APPLY changes what is staged.
      await edits.current?.settle(backend);
      return [...status(), ...edits.status()];
    });
  },
};
