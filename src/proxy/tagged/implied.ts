import type { ScriptStatement } from '../../meta/analyser.js';
import { userHasAny } from '../../meta/calls.js';
import { outsideBatch, type Session } from './session.js';

/** Under `functions: always`, a statement is tagged by its calls, unless one of the functions is the user's own. */
export async function withImpliedTag(session: Session, statement: ScriptStatement): Promise<ScriptStatement> {
  if (statement.kind !== 'untagged' || !statement.implied || session.relay.state.aborted) return statement;
  const { names, plan } = statement.implied;
  return (await outsideBatch(session, () => userHasAny(session.backend, names))) ? statement : plan;
}
