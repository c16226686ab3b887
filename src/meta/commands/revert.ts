import type { TokenCursor } from '../../sql/cursor.js';
import type { Action, Command } from '../command.js';
import { readChoice, selectionOf } from './rows.js';
import { inputsOf, staging } from './staging.js';

export const revertCommand: Command = {
  name: 'revert',
  syntax: 'REVERT [rows] [WHERE condition]',
  summary: 'Takes back what is staged on rows.',
  example: 'REVERT ALL',
  async parse(input: TokenCursor): Promise<Action> {
    const choice = await readChoice(input);
    return staging('UNSTAGE', inputsOf(choice), async ({ backend, edit, scope, givenFor }) =>
      edit.unstage(backend, await edit.select(backend, selectionOf(choice, givenFor), 'staged', scope)),
    );
  },
};
