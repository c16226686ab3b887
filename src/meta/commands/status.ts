import type { EditSlot } from '../../edit/slot.js';
import type { TokenCursor } from '../../sql/cursor.js';
import type { Action, Command } from '../command.js';
import { listing } from './listing.js';

export const statusCommand: Command = {
  name: 'status',
  use: 'Debug',
  syntax: 'STATUS',
  summary: 'versions, counters',
  example: 'STATUS',
  description:
    "Shows the versions of pgmeta and the server, the upstream, the proxy's counters, and the open edit with the " +
    'link to its grid.',
  parse(input: TokenCursor): Action {
    input.expectEnd();
    return listing(['name', 'value'], async ({ backend, edits, status }) => {
      // A ROLLBACK since the last APPLY changes what is staged.
      await edits.current?.settle(backend);
      return [...status(), ...editRows(edits.slot)];
    });
  },
};

function editRows(slot: EditSlot | undefined): [name: string, value: string][] {
  if (!slot) return [['edit', 'none']];
  const { edit, url } = slot;
  const rows: [string, string][] = [
    ['edit', edit.tables.join(', ')],
    ['edit id', edit.id],
    ['edit rows', String(edit.numbers().length)],
    ['edit staged rows', String(edit.stagedRows)],
  ];
  return url ? [...rows, ['grid', url]] : rows;
}
