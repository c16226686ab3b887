import type { Description } from '../../sql/backend.js';
import { textColumn } from '../../wire/values.js';
import type { Action, Context, Result } from '../command.js';

/** An action with fixed text columns and no parameters. */
export function listing(names: readonly string[], rows: (context: Context) => Promise<Result['rows']>): Action {
  const columns = names.map(textColumn);
  return {
    kind: 'action',
    describe: async (): Promise<Description> => ({ parameterTypes: [], columns }),
    run: async (context: Context): Promise<Result> => ({ columns, rows: await rows(context) }),
  };
}
