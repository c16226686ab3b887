import type { TokenCursor } from '../../sql/cursor.js';
import type { Action, Command } from '../command.js';
import { readChoice, selectionOf } from './rows.js';
import { inputsOf, notStaging, staging } from './staging.js';
import { ROW_TERMS } from './terms.js';

export const deleteCommand: Command = {
  name: 'delete',
  use: 'Edit',
  syntax: 'DELETE rows',
  summary: 'stage deletions',
  example: "DELETE WHERE language = 'de'",
  forms: ['DELETE rows', 'DELETE [rows]\n  WHERE condition'],
  description: 'Stages the deletion of rows.',
  terms: ROW_TERMS,
  async parse(input: TokenCursor): Promise<Action> {
    if (input.sees('from')) return notStaging(input, 'DELETE and row numbers, or DELETE WHERE');
    const choice = await readChoice(input);
    return staging('STAGE', inputsOf(choice), async ({ backend, edit, scope, givenFor }) => {
      const among = choice.where ? 'surviving' : 'all';
      return edit.stageDeletes(backend, await edit.select(backend, selectionOf(choice, givenFor), among, scope));
    });
  },
};
