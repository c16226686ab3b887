import type { TokenCursor } from '../../sql/cursor.js';
import type { Action, Command } from '../command.js';
import { type Operand, readOperand } from './operands.js';
import { type ColumnName, cellsOf, columnIndex, readColumn, readRows, rowNumbers, staging } from './staging.js';

export const setCommand: Command = {
  name: 'set',
  syntax: 'SET rows column = value, ...',
  summary: 'Stages values: a literal, NULL, DEFAULT or $n. The rows are 2, or 2, 5, or 2..9, or ALL.',
  example: "SET 2 message = 'Hello world'",
  parse(input: TokenCursor): Action {
    const rows = readRows(input);
    const seen = new Set<string>();
    const assignments = input.list((): { column: ColumnName; operand: Operand } => {
      const column = readColumn(input, seen);
      input.expect('=');
      return { column, operand: readOperand(input) };
    });
    input.expectEnd();
    const operands = assignments.map(({ operand }) => operand);
    return staging('STAGE', operands, async (edit, values, backend) => {
      const columns = assignments.map(({ column }) => columnIndex(edit, column));
      const numbers = rowNumbers(edit, rows).filter((row) => rows !== 'all' || edit.row(row).state !== 'deleted');
      await edit.fill(backend, numbers, cellsOf(edit, columns, values));
      return numbers.length;
    });
  },
};
