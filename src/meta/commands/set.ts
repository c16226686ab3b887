import type { TokenCursor } from '../../sql/cursor.js';
import type { Action, Command } from '../command.js';
import { NAME_ROWS, readChoice, selectionOf } from './rows.js';
import { assignmentsOf, inputsOf, readSetList, type SetList, staging } from './staging.js';

export const setCommand: Command = {
  name: 'set',
  syntax: 'SET [rows] column = expression, ... [WHERE condition]',
  summary: 'Stages values, in the rows that are named (2, or 2, 5, or 2..9, or ALL) or that pass the condition.',
  example: "SET 2 message = 'Hello world'",
  async parse(input: TokenCursor): Promise<Action> {
    if (!input.peek()) throw input.unexpected(NAME_ROWS);
    let list: SetList = [];
    const choice = await readChoice(input, async () => {
      list = await readSetList(input);
    });
    return staging('STAGE', inputsOf(choice, list), ({ backend, edit, scope, givenFor }) =>
      edit.update(backend, selectionOf(choice, givenFor), assignmentsOf(edit, list, givenFor), scope),
    );
  },
};
