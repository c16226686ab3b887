import type { Description } from '../../sql/backend.js';
import type { TokenCursor } from '../../sql/cursor.js';
import type { Parameter } from '../../wire/values.js';
import type { Action, Command, Context, Result } from '../command.js';
import { flag, readOptions } from '../options.js';
import { LAYOUT_OPTIONS, layoutColumns, layoutOf, show } from './edit-results.js';
import { readRows, readWhere, selectionOf } from './rows.js';
import { callOf, inputsOf, parameterTypesOf } from './staging.js';
import { LAYOUT_TERMS, ROW_TERMS } from './terms.js';

export const showCommand: Command = {
  name: 'show',
  use: 'Edit',
  syntax: 'SHOW [rows]',
  summary: 'show the edited rows',
  example: 'SHOW (staged)',
  forms: ['SHOW [(option, ...)] [rows]\n  [WHERE condition]'],
  description: "Shows the edit's rows, with the staged changes.",
  terms: {
    staged: 'only the rows with changes, deleted ones too, with _action after _row.',
    ...LAYOUT_TERMS,
    ...ROW_TERMS,
  },
  async parse(input: TokenCursor): Promise<Action> {
    const { staged = false, ...options } = readOptions(input, { ...LAYOUT_OPTIONS, staged: flag });
    const layout = layoutOf(options);
    const choice = { rows: readRows(input) ?? 'all', where: await readWhere(input) };
    input.expectEnd();
    const inputs = inputsOf(choice);
    const whole = !staged && choice.rows === 'all' && !choice.where;
    return {
      kind: 'action',
      async describe(context: Context, declared: readonly number[]): Promise<Description> {
        const names = layout === 'table' ? context.edits.expectOpen().columns.map(({ name }) => name) : [];
        const parameterTypes = await parameterTypesOf(context, inputs, declared);
        return { parameterTypes, columns: layoutColumns(layout, names, staged) };
      },
      async run(context: Context, parameters: readonly Parameter[]): Promise<Result> {
        const { backend, edit, scope, givenFor } = await callOf(context, inputs, parameters);
        if (whole) return show(backend, edit, layout);
        const rows = await edit.select(backend, selectionOf(choice, givenFor), staged ? 'staged' : 'surviving', scope);
        if (layout !== 'table' && !staged) backend.notice('LOAD would delete the rows that this document leaves out');
        return show(backend, edit, layout, { rows, actions: staged });
      },
    };
  },
};
