import type { TokenCursor } from '../../sql/cursor.js';
import type { Action, Command } from '../command.js';
import { choice, flag, readOptions } from '../options.js';
import { diffAction } from './edit-results.js';
import { readLiteral } from './operands.js';

export const loadCommand: Command = {
  name: 'load',
  use: 'Edit',
  syntax: 'LOAD document',
  summary: 'stage the changes in a JSON or CSV document',
  example: "LOAD (format csv, append)\n  E'language,message\\nit,Ciao'",
  forms: ['LOAD [(option, ...)]\n  document'],
  description:
    'Reads a document that EDIT or SHOW wrote and you have changed. Stages what it implies in place of all that ' +
    'was staged, and returns the DIFF. A missing record is a delete, and one with no _row is an insert.',
  terms: {
    document: 'a string, or $1.',
    'format json, csv or tsv': 'the default is json.',
    append: 'stages every record as a new row, and touches nothing else.',
  },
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
