import type { Edit, Statement } from '../../edit/edit.js';
import type { Backend } from '../../sql/backend.js';
import type { TokenCursor } from '../../sql/cursor.js';
import type { Action, Command } from '../command.js';
import { flag, readOptions } from '../options.js';
import { diffAction } from './edit-results.js';
import { tagOnly } from './listing.js';

export const applyCommand: Command = {
  name: 'apply',
  use: 'Edit',
  syntax: 'APPLY',
  summary: 'write all or nothing',
  example: 'APPLY',
  forms: ['APPLY [(quiet)]'],
  description:
    'Runs the statements that DIFF shows, and returns them. Each changes exactly the row that you saw, or nothing ' +
    'is written. After a conflict (40001) your changes stay staged: see REFRESH.',
  terms: { quiet: 'returns no rows, only the tag APPLY and a count.' },
  parse(input: TokenCursor): Action {
    const { quiet } = readOptions(input, { quiet: flag });
    input.expectEnd();
    if (!quiet) return diffAction([], applyAndTell);
    return tagOnly(
      'APPLY',
      async ({ backend, edits }) => written(await applyAndTell(edits.expectOpen(), backend)).length,
    );
  },
};

const DONE = { update: 'updated', insert: 'inserted', delete: 'deleted' } as const;

/** What was done to each row of a table. */
function written(statements: readonly Statement[]): string[] {
  return statements.flatMap(({ writes }) => writes.map(({ action }) => action));
}

async function applyAndTell(edit: Edit, backend: Backend): Promise<readonly Statement[]> {
  const statements = await edit.apply(backend);
  const actions = written(statements);
  const counts = Object.entries(DONE).flatMap(([action, done]) => {
    const count = actions.filter((other) => other === action).length;
    return count > 0 ? `${count} ${count === 1 ? 'row' : 'rows'} ${done}` : [];
  });
  const table = edit.tables.length === 1 ? ` to ${edit.tables[0]}` : '';
  backend.notice(
    counts.length > 0 ? `applied${table}: ${counts.join(', ')}` : 'nothing is staged, so APPLY wrote nothing',
  );
  return statements;
}
