import { ACTION } from '../../edit/document/format.js';
import type { Edit, Excerpt, Given, Statement } from '../../edit/edit.js';
import { ROW_NUMBER } from '../../edit/plan/columns.js';
import type { Backend, Description } from '../../sql/backend.js';
import { mapPaced } from '../../sql/work.js';
import { PgError, SqlState } from '../../wire/error.js';
import { type Column, integerColumn, type Parameter, textColumn } from '../../wire/values.js';
import type { Action, Context, Result } from '../command.js';
import { choice, flag } from '../options.js';
import { bind, type Operand, operandTypes } from './operands.js';

export const LAYOUT_OPTIONS = { format: choice('text', 'json', 'csv', 'tsv'), expanded: flag };

export type Layout = 'table' | 'json' | 'expanded' | 'csv' | 'tsv';

/** Only JSON can be expanded, so that option alone asks for it. */
export function layoutOf({
  format,
  expanded,
}: {
  format?: 'text' | 'json' | 'csv' | 'tsv';
  expanded?: boolean;
}): Layout {
  if (!expanded) return format === undefined || format === 'text' ? 'table' : format;
  if (format === undefined || format === 'json') return 'expanded';
  throw new PgError(SqlState.syntaxError, 'option "expanded" needs format json');
}

export function layoutColumns(layout: Layout, names: readonly string[], actions = false): Column[] {
  if (layout !== 'table') return [textColumn(layout === 'expanded' ? 'json' : layout)];
  return [integerColumn(ROW_NUMBER), ...(actions ? [ACTION, ...names] : names).map(textColumn)];
}

/** The edit's rows, with what is staged on them. */
export async function show(backend: Backend, edit: Edit, layout: Layout, excerpt: Excerpt = {}): Promise<Result> {
  const names = edit.columns.map(({ name }) => name);
  const columns = layoutColumns(layout, names, excerpt.actions);
  if (layout === 'table') return { columns, rows: await edit.table(backend, excerpt) };
  const expanded = layout === 'expanded';
  const lines = await edit.document(backend, { ...excerpt, format: expanded ? 'json' : layout, expanded });
  return { columns, rows: await mapPaced(backend, lines, (line) => [line]) };
}

const DIFF_COLUMNS = [integerColumn(ROW_NUMBER), textColumn('action'), textColumn('statement')];

/** A command that answers with statements, as DIFF does. */
export function diffAction(
  operands: readonly Operand[],
  work: (edit: Edit, backend: Backend, values: readonly Given[]) => Promise<readonly Statement[]>,
): Action {
  return {
    kind: 'action',
    async describe(_context: Context, declared: readonly number[]): Promise<Description> {
      return { parameterTypes: operandTypes(operands, declared), columns: DIFF_COLUMNS };
    },
    async run({ backend, edits }: Context, parameters: readonly Parameter[]): Promise<Result> {
      const edit = edits.expectOpen();
      const statements = await work(edit, backend, operands.map(await bind(backend, operands, parameters)));
      return { columns: DIFF_COLUMNS, rows: statements.map(({ row, action, sql }) => [String(row), action, sql]) };
    },
  };
}
