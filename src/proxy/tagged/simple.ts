import type { Result } from '../../meta/command.js';
import { type Plan, serverSql } from '../../meta/plan.js';
import type { Script } from '../../meta/script.js';
import type { Sql } from '../../sql/text.js';
import { query } from '../../wire/client-messages.js';
import { FromServer } from '../../wire/codes.js';
import { commandComplete, rowDescription } from '../../wire/server-messages.js';
import { ImplicitBlock, refuseCopyIn } from './implicit-block.js';
import { checkNotAborted, fail, type Session, sendReady, sendRows } from './session.js';
import type { UserText } from './user-text.js';

/** Answers a Query message that holds a tag, up to and including its ReadyForQuery. */
export async function runQuery(session: Session, script: Script, text: UserText): Promise<void> {
  const [first] = script;
  if (script.length === 1 && first && first.kind !== 'untagged') return runAlone(session, first, text);

  for (const statement of script) if ('tree' in statement) refuseCopyIn(statement.tree);
  const block = new ImplicitBlock(session.relay, session.backend);
  try {
    const tag = await runInTurn(session, script, text, block);
    await block.end(tag ? 'COMMIT' : 'ROLLBACK');
    if (tag) session.relay.client.send(tag);
  } catch (error) {
    await fail(session, error, text);
    await block.end('ROLLBACK');
  }
  sendReady(session);
}

async function runAlone(session: Session, plan: Plan, text: UserText): Promise<void> {
  const { relay, backend } = session;
  const clientsBatch = relay.replies.batchOpen;
  const result = await answer(session, plan);
  if (result) {
    const tag = await sendResult(session, result);
    // As on the server, a failure to commit comes in the place of the tag.
    if (relay.replies.batchOpen) await backend.sync();
    relay.client.send(tag);
    return sendReady(session);
  }
  const sql = await sqlFor(session, plan);
  // The transaction that the proxy's look-ups opened is not the statement's.
  if (!clientsBatch) await backend.sync();
  relay.request(query(backend.encoding.encode(sql.text)), text.relocating(sql, relay.client));
}

/** Returns the last statement's CommandComplete, unsent, or undefined if the server has reported an error. */
async function runInTurn(
  session: Session,
  script: Script,
  text: UserText,
  block: ImplicitBlock,
): Promise<Buffer | undefined> {
  let tag: Buffer | undefined;
  for (const statement of script) {
    if (tag) session.relay.client.send(tag);
    const local = statement.kind === 'query' ? await answer(session, statement) : undefined;
    if (!local) await block.prepareFor('tree' in statement ? statement.tree : undefined);
    const result = statement.kind === 'action' ? await answer(session, statement) : local;
    if (result) {
      tag = await sendResult(session, result);
    } else {
      const sql = statement.kind === 'untagged' ? statement.source : await sqlFor(session, statement);
      tag = await forwardInTurn(session, sql, text, block);
      if (!tag) return undefined;
    }
  }
  return tag;
}

/** Runs one statement of several, and keeps back its tag and its ReadyForQuery. */
async function forwardInTurn(
  session: Session,
  sql: Sql,
  text: UserText,
  block: ImplicitBlock,
): Promise<Buffer | undefined> {
  const { relay, backend } = session;
  await backend.sync();
  const relocating = text.relocating(sql, relay.client);
  let tag: Buffer | undefined;
  const receive = (type: number, message: Buffer): boolean => {
    if (type === FromServer.commandComplete) tag = Buffer.from(message);
    else if (type !== FromServer.readyForQuery && !block.caused(type, message))
      return relocating.receive(type, message);
    return false;
  };
  relay.request(query(backend.encoding.encode(sql.text)), { hidden: false, receive });
  await relay.settle();
  return tag;
}

/** Undefined for a statement that the server has to answer. */
async function answer(session: Session, plan: Plan): Promise<Result | undefined> {
  if (plan.kind === 'translation') return undefined;
  if (plan.kind === 'action') {
    checkNotAborted(session);
    session.count('command');
    return plan.run(session.context, []);
  }
  const local = session.relay.state.aborted ? undefined : plan.local([]);
  if (!local || local.parameterTypes.length > 0) return undefined;
  const rows = await local.evaluate(session.backend, [], []);
  if (rows) session.count('local');
  return rows && { columns: local.columns, rows };
}

async function sqlFor(session: Session, plan: Plan): Promise<Sql> {
  if (plan.kind === 'action') throw new Error('an action is always answered by the proxy');
  const { route, sql } = await serverSql(plan, session.context, []);
  session.count(route);
  return sql;
}

/** Returns the CommandComplete that is to follow. */
async function sendResult(session: Session, { columns, rows, tag }: Result): Promise<Buffer> {
  if (columns) {
    const { encoding } = session.backend;
    session.relay.client.send(rowDescription(columns, [], encoding));
    await sendRows(session, rows, { columns, binary: [], encoding });
  }
  return commandComplete(tag ?? `SELECT ${rows.length}`);
}
