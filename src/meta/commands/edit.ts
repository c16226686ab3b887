import { uniqueNames } from '../../edit/plan/columns.js';
import type { Description } from '../../sql/backend.js';
import type { TokenCursor } from '../../sql/cursor.js';
import type { Parameter } from '../../wire/values.js';
import type { Action, Command, Context, Result } from '../command.js';
import { readOptions } from '../options.js';
import { EditQuery, PLAN_OPTIONS } from './edit-query.js';
import { LAYOUT_OPTIONS, layoutColumns, layoutOf, show } from './edit-results.js';

export const editCommand: Command = {
  name: 'edit',
  syntax: 'EDIT [(format json|csv|tsv, expanded, table name, key (columns))] {select | name}',
  summary: "Opens a query's result for editing. Nothing is written until APPLY.",
  example: "EDIT SELECT language, message FROM messages WHERE language = 'en'",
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
