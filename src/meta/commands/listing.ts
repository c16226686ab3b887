import type { Description } from '../../sql/backend.js';
import { type Column, textColumn } from '../../wire/values.js';
import type { Action, Context, Result } from '../command.js';

/** An action with fixed columns and no parameters. A column that is only named is text. */
export function listing(
  heads: readonly (Column | string)[],
  rows: (context: Context) => Promise<Result['rows']>,
): Action {
  const columns = heads.map((head) => (typeof head === 'string' ? textColumn(head) : head));
  return {
    kind: 'action',
    describe: async (): Promise<Description> => ({ parameterTypes: [], columns }),
    run: async (context: Context): Promise<Result> => ({ columns, rows: await rows(context) }),
  };
}

/** An action with no rows and no parameters. Its tag ends in the number that `work` returns, if it returns one. */
export function tagOnly(tag: string, work: (context: Context) => unknown): Action {
  return {
    kind: 'action',
    describe: async (): Promise<Description> => ({ parameterTypes: [], columns: undefined }),
    async run(context: Context): Promise<Result> {
      const count = await work(context);
      return { columns: undefined, rows: [], tag: typeof count === 'number' ? `${tag} ${count}` : tag };
    },
  };
}
