import type { TokenCursor } from '../../sql/cursor.js';
import type { Action, Command } from '../command.js';
import { choice, flag, readOptions } from '../options.js';
import { diffAction } from './edit-results.js';
import { readLiteral } from './operands.js';

export const loadCommand: Command = {
  name: 'load',
  syntax: 'LOAD [(format json | csv | tsv, append)] document',
  summary:
    'Replaces the staged changes with those that an edited document implies, or appends its records as new rows.',
  example: `LOAD '[{"_row": 1}, {"_row": 2, "message": "Hello world"}]'`,
  async parse(input: TokenCursor): Promise<Action> {
    const { format = 'json', append } = readOptions(input, { format: choice('json', 'csv', 'tsv'), append: flag });
    const kind = input.peek()?.kind;
    const operand = kind === 'string' || kind === 'parameter' ? await readLiteral(input) : undefined;
    if (operand === undefined) throw input.unexpected('LOAD takes the document as one string, or as $1.');
    input.expectEnd();
    return diffAction([operand], async (edit, backend, [document]) => {
      await edit.load(backend, typeof document === 'string' ? document : '', { format, append });
      return edit.diff(backend);
    });
  },
};
