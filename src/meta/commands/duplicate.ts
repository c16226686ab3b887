import type { TokenCursor } from '../../sql/cursor.js';
import type { Action, Command } from '../command.js';
import { readChoice, selectionOf } from './rows.js';
import { assignmentsOf, inputsOf, readSetList, type SetList, staging } from './staging.js';

export const duplicateCommand: Command = {
  name: 'duplicate',
  syntax: 'DUPLICATE [rows] [SET column = expression, ...] [WHERE condition]',
  summary: 'Stages copies of rows, with the columns that are not shown. Serial and identity columns get new values.',
  example: "DUPLICATE 1 SET message = message || '!'",
  async parse(input: TokenCursor): Promise<Action> {
    let list: SetList = [];
    const choice = await readChoice(input, async () => {
      if (input.accept('set')) list = await readSetList(input);
    });
    return staging('STAGE', inputsOf(choice, list), async ({ backend, edit, scope, givenFor }) => {
      const assignments = assignmentsOf(edit, list, givenFor);
      return (await edit.duplicate(backend, selectionOf(choice, givenFor), assignments, scope)).length;
    });
  },
};
