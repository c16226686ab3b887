import type { TokenCursor } from '../../sql/cursor.js';
import type { Action, Command } from '../command.js';
import { diffAction } from './edit-results.js';
import { readOperand } from './operands.js';

export const loadCommand: Command = {
  name: 'load',
  syntax: 'LOAD document',
  summary: 'Replaces the staged changes with those that an edited JSON document implies, and returns the DIFF.',
  example: `LOAD '[{"_row": 1}, {"_row": 2, "message": "Hello world"}]'`,
  parse(input: TokenCursor): Action {
    const kind = input.peek()?.kind;
    if (kind !== 'string' && kind !== 'parameter') throw input.unexpected('LOAD takes the document as a string or $1.');
    const operand = readOperand(input);
    input.expectEnd();
    return diffAction([operand], async (edit, backend, [document]) => {
      await edit.load(backend, typeof document === 'string' ? document : '');
      return edit.diff(backend);
    });
  },
};
