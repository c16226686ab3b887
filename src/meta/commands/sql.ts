import { script } from '../../edit/script.js';
import type { Description } from '../../sql/backend.js';
import type { TokenCursor } from '../../sql/cursor.js';
import { PgError, SqlState } from '../../wire/error.js';
import { type Parameter, textColumn } from '../../wire/values.js';
import type { Action, Command, Context, Result } from '../command.js';
import { flag, readOptions } from '../options.js';
import { EditQuery, PLAN_OPTIONS } from './edit-query.js';
import { KEY_TERMS, queryForms } from './terms.js';

const COLUMNS = [textColumn('statement')];

export const sqlCommand: Command = {
  name: 'sql',
  use: 'Export',
  syntax: 'SQL query',
  summary: 'rows as statements',
  example: 'SQL (insert) messages',
  forms: queryForms('SQL [(option, ...)]'),
  description:
    "Gives a statement for each row of a table or a query's result, with its present values, and runs none of them.",
  terms: {
    'update, insert or delete': 'the kind of statement. The default is update.',
    'table name': 'the table or alias of a join to write them for.',
    ...KEY_TERMS,
  },
  async parse(input: TokenCursor): Promise<Action> {
    const { position } = input;
    const options = readOptions(input, { update: flag, insert: flag, delete: flag, ...PLAN_OPTIONS });
    const [action = 'update', rival] = (['update', 'insert', 'delete'] as const).filter((name) => options[name]);
    if (rival) throw new PgError(SqlState.syntaxError, `options "${action}" and "${rival}" conflict`, { position });
    const query = await EditQuery.read(input, options);
    return {
      kind: 'action',
      async describe({ backend }: Context, declaredTypes: readonly number[]): Promise<Description> {
        return { ...(await query.describe(backend, declaredTypes)), columns: COLUMNS };
      },
      async run({ backend }: Context, parameters: readonly Parameter[]): Promise<Result> {
        const statements = await script(backend, await query.plan(backend, parameters), action);
        return { columns: COLUMNS, rows: statements.map((statement) => [statement]) };
      },
      explain: ({ backend }: Context): Promise<string> => query.explain(backend),
    };
  },
};
