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

/** An action with no rows and no parameters. */
export function tagOnly(tag: string, work: (context: Context) => Promise<void> | void): Action {
  return {
    kind: 'action',
    describe: async (): Promise<Description> => ({ parameterTypes: [], columns: undefined }),
    async run(context: Context): Promise<Result> {
      await work(context);
      return { columns: undefined, rows: [], tag };
    },
  };
}
