import { uniqueNames } from '../../edit/plan/columns.js';
import type { Description } from '../../sql/backend.js';
import type { TokenCursor } from '../../sql/cursor.js';
import type { Parameter } from '../../wire/values.js';
import type { Action, Command, Context, Result } from '../command.js';
import { readOptions } from '../options.js';
import { EditQuery, PLAN_OPTIONS } from './edit-query.js';
import { LAYOUT_OPTIONS, layoutColumns, layoutOf, show } from './edit-results.js';
import { KEY_TERMS, LAYOUT_TERMS, queryForms } from './terms.js';

export const editCommand: Command = {
  name: 'edit',
  use: 'Edit',
  syntax: 'EDIT query',
  summary: "open a query's rows",
  example: 'EDIT messages',
  forms: queryForms('EDIT [(option, ...)]'),
  description:
    "Opens a table or a query's result for editing, and numbers its rows in _row. Stage changes with SET, INSERT, " +
    'DUPLICATE, DELETE or LOAD, and review them with DIFF. Nothing is written until APPLY.',
  terms: {
    ...LAYOUT_TERMS,
    'table name': 'the table or alias of a join that takes inserts and deletes.',
    ...KEY_TERMS,
  },
  async parse(input: TokenCursor): Promise<Action> {
    const options = readOptions(input, { ...LAYOUT_OPTIONS, ...PLAN_OPTIONS });
    const layout = layoutOf(options);
    const query = await EditQuery.read(input, options);
    return {
      kind: 'action',
      async describe({ backend }: Context, declaredTypes: readonly number[]): Promise<Description> {
        const { parameterTypes, columns = [] } = await query.describe(backend, declaredTypes);
        return { parameterTypes, columns: layoutColumns(layout, uniqueNames(columns)) };
      },
      async run({ backend, edits }: Context, parameters: readonly Parameter[]): Promise<Result> {
        return show(backend, await edits.open(backend, () => query.plan(backend, parameters)), layout);
      },
      explain: ({ backend }: Context): Promise<string> => query.explain(backend),
    };
  },
};
