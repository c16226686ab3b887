import type { TokenCursor } from '../../sql/cursor.js';
import { integerColumn } from '../../wire/values.js';
import type { Action, Command } from '../command.js';
import { listing } from './listing.js';

const COLUMNS = ['name', 'tables', integerColumn('rows'), integerColumn('staged'), 'idle', 'grid'];

export const editsCommand: Command = {
  name: 'edits',
  use: 'Pool',
  syntax: 'EDITS',
  summary: 'list your edits',
  example: 'EDITS',
  description:
    "Lists the edits that you can use: your connection's own, named ones, and those that were kept because their " +
    'connection ended with changes staged.',
  parse(input: TokenCursor): Action {
    input.expectEnd();
    return listing(COLUMNS, async ({ backend, edits }) =>
      (await edits.list(backend)).map(({ name, edit, lastUsed, url }) => [
        name ?? null,
        edit.tables.join(', '),
        String(edit.numbers().length),
        String(edit.stagedRows),
        clockTime(performance.now() - lastUsed),
        url ?? null,
      ]),
    );
  },
};

/** As an interval prints: `01:02:03`. */
function clockTime(milliseconds: number): string {
  const seconds = Math.floor(milliseconds / 1000);
  const parts = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60, seconds % 60];
  return parts.map((part) => String(part).padStart(2, '0')).join(':');
}
