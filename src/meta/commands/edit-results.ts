import { DEFAULT, type Value } from '../../edit/draft/values.js';
import type { Edit, Statement } from '../../edit/edit.js';
import { ROW_NUMBER } from '../../edit/plan/columns.js';
import type { Backend, Description } from '../../sql/backend.js';
import { PgError, SqlState } from '../../wire/error.js';
import { type Cell, type Column, integerColumn, type Parameter, textColumn } from '../../wire/values.js';
import type { Action, Context, Result } from '../command.js';
import { choice, flag } from '../options.js';
import { evaluate, type Operand, operandTypes } from './operands.js';

export const LAYOUT_OPTIONS = { format: choice('text', 'json'), expanded: flag };

export type Layout = 'table' | 'compact' | 'expanded';

/** Only a document can be expanded, so that option alone asks for one. */
export function layoutOf({ format, expanded }: { format?: 'text' | 'json'; expanded?: boolean }): Layout {
  if (expanded && format === 'text') throw new PgError(SqlState.syntaxError, 'option "expanded" needs format json');
  if (expanded) return 'expanded';
  return format === 'json' ? 'compact' : 'table';
}

export function layoutColumns(layout: Layout, names: readonly string[]): Column[] {
  return layout === 'table' ? [integerColumn(ROW_NUMBER), ...names.map(textColumn)] : [textColumn('json')];
}

export function columnsOf(edit: Edit, layout: Layout): Column[] {
  const names = edit.columns.map(({ name }) => name);
  return layoutColumns(layout, names);
}

/** The edit's rows, with what is staged on them. */
export async function show(backend: Backend, edit: Edit, layout: Layout): Promise<Result> {
  const rows =
    layout === 'table'
      ? await edit.table(backend, tableRow)
      : (await edit.document(backend, layout === 'expanded')).map((line) => [line]);
  return { columns: columnsOf(edit, layout), rows };
}

function tableRow(number: number, values: readonly Value[]): Cell[] {
  // Sized in advance: spreading would leave spare room in each of many thousands of rows.
  const cells = new Array<Cell>(values.length + 1);
  cells[0] = String(number);
  values.forEach((value, column) => {
    cells[column + 1] = value === DEFAULT ? 'DEFAULT' : value;
  });
  return cells;
}

const DIFF_COLUMNS = [integerColumn(ROW_NUMBER), textColumn('action'), textColumn('statement')];

/** A command that answers with statements, as DIFF does. */
export function diffAction(
  operands: readonly Operand[],
  work: (edit: Edit, backend: Backend, values: readonly Value[]) => Promise<readonly Statement[]>,
): Action {
  return {
    kind: 'action',
    async describe(_context: Context, declared: readonly number[]): Promise<Description> {
      return { parameterTypes: operandTypes(operands, declared), columns: DIFF_COLUMNS };
    },
    async run({ backend, edits }: Context, parameters: readonly Parameter[]): Promise<Result> {
      const statements = await work(edits.expectOpen(), backend, await evaluate(backend, operands, parameters));
      return { columns: DIFF_COLUMNS, rows: statements.map(({ row, action, sql }) => [String(row), action, sql]) };
    },
  };
}

/** A command that returns only a tag. */
export function silentAction(tag: string, work: (edit: Edit, context: Context) => Promise<void> | void): Action {
  return {
    kind: 'action',
    describe: async (): Promise<Description> => ({ parameterTypes: [], columns: undefined }),
    async run(context: Context): Promise<Result> {
      await work(context.edits.expectOpen(), context);
      return { columns: undefined, rows: [], tag };
    },
  };
}
