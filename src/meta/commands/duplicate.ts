import type { TokenCursor } from '../../sql/cursor.js';
import type { Action, Command } from '../command.js';
import { readChoice, selectionOf } from './rows.js';
import { assignmentsOf, inputsOf, readSetList, type SetList, staging } from './staging.js';
import { ROW_TERMS, VALUE_TERMS } from './terms.js';

export const duplicateCommand: Command = {
  name: 'duplicate',
  use: 'Edit',
  syntax: 'DUPLICATE rows',
  summary: 'stage copies of rows',
  example: 'DUPLICATE 1',
  forms: [
    'DUPLICATE rows\n  [SET column = value, ...]',
    'DUPLICATE [rows]\n  [SET column = value, ...]\n  WHERE condition',
  ],
  description:
    'Stages copies of rows, also of the columns that the query does not show. Generated, identity and serial ' +
    'columns take their defaults.',
  terms: { ...ROW_TERMS, ...VALUE_TERMS },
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
