import { unknownColumn } from '../../edit/draft/error.js';
import type { Value } from '../../edit/draft/values.js';
import type { Edit } from '../../edit/edit.js';
import type { Backend, Description } from '../../sql/backend.js';
import type { TokenCursor } from '../../sql/cursor.js';
import { PgError, SqlState } from '../../wire/error.js';
import type { Parameter } from '../../wire/values.js';
import type { Action, Context, Result } from '../command.js';
import { stagingHint } from '../hints.js';
import { evaluate, type Operand, operandTypes } from './operands.js';

/** `ALL`, or numbers and ranges. A single number is a range of one. */
export type Rows = 'all' | readonly (readonly [first: number, last: number])[];

export function readRows(input: TokenCursor): Rows {
  if (input.accept('all')) return 'all';
  const readNumber = (): number => {
    if (!/^\d+$/.test(input.peek()?.text ?? ''))
      throw input.unexpected('Name rows by _row: 2, or 2, 5, or 2..9, or ALL.');
    return Number(input.next().text);
  };
  return input.list(() => {
    const { position } = input;
    const first = readNumber();
    const last = input.accept('..') ? readNumber() : first;
    if (last < first)
      throw new PgError(SqlState.syntaxError, `the range ${first}..${last} runs backwards`, { position });
    return [first, last] as const;
  });
}

export function rowNumbers(edit: Edit, rows: Rows): number[] {
  return rows === 'all' ? edit.numbers() : [...new Set(rows.flatMap(([first, last]) => edit.range(first, last)))];
}

export interface ColumnName {
  readonly name: string;
  readonly position: number | undefined;
}

/** Reads a column's name, which must not be among those read before. */
export function readColumn(input: TokenCursor, earlier: Set<string>): ColumnName {
  const { position } = input;
  const name = input.name();
  if (earlier.has(name)) throw new PgError(SqlState.duplicateColumn, `column "${name}" is given twice`, { position });
  earlier.add(name);
  return { name, position };
}

export function columnIndex({ columns }: Edit, { name, position }: ColumnName): number {
  const names = columns.map((column) => column.name);
  if (!names.includes(name)) throw unknownColumn(name, names).with({ position });
  return names.indexOf(name);
}

/** Pairs columns with values. A boolean gets the server's own spelling, so that no change stages nothing. */
export function cellsOf(edit: Edit, columns: readonly number[], values: readonly Value[]): Map<number, Value> {
  const cells = new Map<number, Value>();
  for (const [index, column] of columns.entries()) {
    const value = values[index] ?? null;
    const isBoolean = edit.columns[column]?.type === 'boolean' && (value === 'true' || value === 'false');
    cells.set(column, isBoolean ? value.charAt(0) : value);
  }
  return cells;
}

/** A command that changes what is staged. `stage` returns the number of rows, which goes in the tag after `verb`. */
export function staging(
  verb: 'STAGE' | 'UNSTAGE',
  operands: readonly Operand[],
  stage: (edit: Edit, values: readonly Value[], backend: Backend) => Promise<number> | number,
): Action {
  return {
    kind: 'action',
    async describe(_context: Context, declared: readonly number[]): Promise<Description> {
      return { parameterTypes: operandTypes(operands, declared), columns: undefined };
    },
    async run({ backend, edits }: Context, parameters: readonly Parameter[]): Promise<Result> {
      const edit = edits.expectOpen();
      await edit.settle(backend);
      const count = await stage(edit, await evaluate(backend, operands, parameters), backend);
      return { columns: undefined, rows: [], tag: `${verb} ${count}` };
    },
  };
}

/** Refuses real SQL that looks like staging. It waits for the context, since its hint needs the tag's word. */
export function notStaging(input: TokenCursor, syntax: string): Action {
  const error = input.unexpected();
  const refuse = async ({ tag }: Context): Promise<never> => {
    throw error.with({ hint: stagingHint(tag, syntax) });
  };
  return { kind: 'action', describe: refuse, run: refuse, explain: refuse };
}

export function bracketed<Item>(input: TokenCursor, item: () => Item): Item[] {
  input.expect('(');
  const items = input.list(item);
  input.expect(')');
  return items;
}
