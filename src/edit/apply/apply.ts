import type { Backend } from '../../sql/backend.js';
import { orderedWrites, type Statement, statement } from '../diff/diff.js';
import { Moves } from '../diff/moves.js';
import type { Draft } from '../draft/draft.js';
import { notNow } from '../draft/error.js';
import { execute } from './execute.js';
import type { History } from './history.js';
import { readBack } from './read-back.js';
import { writingTransaction } from './transaction.js';
import { invert } from './undo.js';

/** Writes what is staged, and returns the statements that it ran. */
export async function apply(backend: Backend, draft: Draft, history: History): Promise<Statement[]> {
  const writes = await orderedWrites(backend, draft);
  if (writes.length === 0) return [];
  const moves = new Moves(draft.plan, draft.snapshot, writes);
  moves.expectInPlace(writes);
  const { done, strays } = await execute(backend, draft.plan, draft.snapshot, writes);
  const rows = await readBack(backend, draft, { done, strays }, moves);
  history.record(await writingTransaction(backend), done, rows, backend.inTransaction);
  return done.map(({ write, sql }) => statement(write, sql));
}

/** Stages the reverse of the last APPLY, and returns a sentence for each thing that it cannot bring back. */
export async function stageUndo(backend: Backend, draft: Draft, history: History): Promise<string[]> {
  const applied = history.last;
  if (!applied) throw notNow('there is no APPLY to undo', 'REVERT takes back changes that are only staged.');
  if (draft.changes.size > 0) throw notNow('cannot undo over staged changes', 'APPLY them, or REVERT ALL, first.');
  const { changes, caveats } = await invert(backend, draft, applied);
  draft.backwards = !applied.backwards;
  draft.put(changes);
  return caveats;
}
