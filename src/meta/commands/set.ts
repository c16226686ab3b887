import type { TokenCursor } from '../../sql/cursor.js';
import type { Action, Command } from '../command.js';
import { NAME_ROWS, readChoice, selectionOf } from './rows.js';
import { assignmentsOf, inputsOf, readSetList, type SetList, staging } from './staging.js';
import { ROW_TERMS, VALUE_TERMS } from './terms.js';

export const setCommand: Command = {
  name: 'set',
  use: 'Edit',
  syntax: 'SET rows col = value',
  summary: 'stage new values',
  example: "SET 2 message = 'Hello world'",
  forms: ['SET rows column = value, ...', 'SET [rows] column = value, ...\n  WHERE condition'],
  description: "Stages new values. A cell's original value unstages it.",
  terms: { ...ROW_TERMS, ...VALUE_TERMS },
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
