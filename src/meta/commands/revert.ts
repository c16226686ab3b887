import type { TokenCursor } from '../../sql/cursor.js';
import type { Action, Command } from '../command.js';
import { readChoice, selectionOf } from './rows.js';
import { inputsOf, staging } from './staging.js';
import { ROW_TERMS } from './terms.js';

export const revertCommand: Command = {
  name: 'revert',
  use: 'Edit',
  syntax: 'REVERT rows',
  summary: 'unstage rows',
  example: 'REVERT 1..3',
  forms: ['REVERT rows', 'REVERT [rows] WHERE condition'],
  description: 'Takes back what is staged on rows.',
  terms: ROW_TERMS,
  async parse(input: TokenCursor): Promise<Action> {
    const choice = await readChoice(input);
    return staging('UNSTAGE', inputsOf(choice), async ({ backend, edit, scope, givenFor }) =>
      edit.unstage(backend, await edit.select(backend, selectionOf(choice, givenFor), 'staged', scope)),
    );
  },
};
