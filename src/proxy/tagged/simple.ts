import type { ScriptStatement } from '../../meta/analyser.js';
import type { Result } from '../../meta/command.js';
import { type FunctionQuery, serverSql } from '../../meta/plan.js';
import { Sql } from '../../sql/text.js';
import { query } from '../../wire/client-messages.js';
import { commandComplete, rowDescription, selectReply } from '../../wire/server-messages.js';
import { messageFor } from './encode.js';
import type { ImplicitBlock } from './implicit-block.js';
import { checkNotAborted, type Session, sendReady, sendRows } from './session.js';
import type { UserText } from './user-text.js';

/** Answers a Query message with one tagged statement, up to and including its ReadyForQuery. */
export async function runAlone(session: Session, statement: ScriptStatement, text: UserText): Promise<void> {
  const { relay, backend } = session;
  const clientsBatch = relay.replies.batchOpen;
  const outcome = await resolve(session, statement);
  if (outcome instanceof Sql) {
    // The transaction that the proxy's look-ups opened is not the statement's.
    if (!clientsBatch) await backend.sync();
    return relay.request(await messageFor(backend, outcome, query), text.relocating(outcome, relay.client));
  }
  const reply = statement.kind === 'query' && !relay.replies.batchOpen && wholeReply(session, outcome);
  if (reply) {
    if (statement.mayReplay && ++statement.answers > 1) session.replays.keep(text.bytes, reply);
    return sendLocalReply(session, reply);
  }
  const tag = await sendResult(session, outcome);
  // As on the server, a failure to commit comes in the place of the tag.
  if (relay.replies.batchOpen) await backend.sync();
  relay.client.send(tag);
  sendReady(session);
}

/** Answers a Query at once, if the same one has had a local answer that still holds. */
export function replay(session: Session, bytes: Buffer, textStart: number, end: number): boolean {
  const { relay } = session;
  if (relay.state.aborted || relay.replies.batchOpen || relay.client.congested) return false;
  const reply = session.replays.find(bytes, textStart, end);
  if (!reply) return false;
  session.count('local');
  sendLocalReply(session, reply);
  return true;
}

function sendLocalReply({ relay, names }: Session, reply: Buffer): void {
  names.dropUnnamed({ statement: '', portal: '' });
  names.ready(relay.state.status);
  relay.client.send(reply);
}

/** Undefined if the client's encoding cannot hold the result, which `sendResult` then reports in its place. */
function wholeReply({ relay: { state } }: Session, { columns = [], rows }: Result): Buffer | undefined {
  try {
    return selectReply(rows, { columns, binary: [], encoding: state.encoding }, state.status);
  } catch {
    return undefined;
  }
}

/** The proxy's answer to a statement, or else the SQL with which the server is to answer it. */
export async function resolve(
  session: Session,
  statement: ScriptStatement,
  block?: ImplicitBlock,
): Promise<Result | Sql> {
  const local = statement.kind === 'query' ? await answerLocally(session, statement) : undefined;
  if (local) return local;
  session.names.forget({ portal: '' });
  await block?.prepareFor('tree' in statement ? statement.tree : undefined);
  if (statement.kind === 'untagged') return statement.source;
  if (statement.kind === 'action') {
    checkNotAborted(session);
    session.count('command');
    return statement.run(session.context, []);
  }
  const { route, sql } = await serverSql(statement, session.context, []);
  session.count(route);
  return sql;
}

async function answerLocally(session: Session, plan: FunctionQuery): Promise<Result | undefined> {
  const { relay, backend } = session;
  // Whether a Query commits an unfinished batch depends on the server's version, so the server gets it.
  const local = relay.state.aborted || relay.replies.batchOpen ? undefined : plan.local([]);
  if (!local || local.parameterTypes.length > 0) return undefined;
  try {
    const rows = await local.evaluate(backend, [], []);
    if (rows) session.count('local');
    return rows && { columns: local.columns, rows };
  } catch (error) {
    session.count('local');
    if (local.failsAfterPlanning) startRunning(session, local.columns);
    throw error;
  }
}

/** Returns the CommandComplete that is to follow. */
export async function sendResult(session: Session, { columns, rows, tag }: Result): Promise<Buffer> {
  startRunning(session, columns);
  if (columns) await sendRows(session, rows, { columns, binary: [], encoding: session.backend.encoding });
  return commandComplete(tag ?? `SELECT ${rows.length}`);
}

/** What the server does between planning a statement and running it. */
function startRunning({ relay, names, backend }: Session, columns: Result['columns']): void {
  names.dropUnnamed({ portal: '' });
  if (columns) relay.client.send(rowDescription(columns, [], backend.encoding));
}
