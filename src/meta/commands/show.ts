import type { Description } from '../../sql/backend.js';
import type { TokenCursor } from '../../sql/cursor.js';
import type { Action, Command, Context, Result } from '../command.js';
import { readOptions } from '../options.js';
import { columnsOf, LAYOUT_OPTIONS, layoutColumns, layoutOf, show } from './edit-results.js';

export const showCommand: Command = {
  name: 'show',
  syntax: 'SHOW [(format json, expanded)]',
  summary: 'Shows the result with the staged changes.',
  example: 'SHOW (format json)',
  parse(input: TokenCursor): Action {
    const layout = layoutOf(readOptions(input, LAYOUT_OPTIONS));
    input.expectEnd();
    return {
      kind: 'action',
      async describe({ edits }: Context): Promise<Description> {
        const columns = layout === 'table' ? columnsOf(edits.expectOpen(), layout) : layoutColumns(layout, []);
        return { parameterTypes: [], columns };
      },
      run: async ({ backend, edits }: Context): Promise<Result> => show(backend, edits.expectOpen(), layout),
    };
  },
};
