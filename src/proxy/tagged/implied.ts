import type { ScriptStatement } from '../../meta/analyser.js';
import { userHasAny } from '../../meta/calls.js';
import type { Session } from './session.js';

/** Under `functions: always`, a statement is tagged by its calls, unless one of the functions is the user's own. */
export async function withImpliedTag(
  { relay, backend }: Session,
  statement: ScriptStatement,
): Promise<ScriptStatement> {
  if (statement.kind !== 'untagged' || !statement.implied || relay.state.aborted) return statement;
  const clientsBatch = relay.replies.batchOpen;
  const theirs = await userHasAny(backend, statement.implied.names);
  // The look-up's transaction is not the statement's, which may have to be alone in its own.
  if (!clientsBatch) await backend.sync();
  return theirs ? statement : statement.implied.plan;
}
