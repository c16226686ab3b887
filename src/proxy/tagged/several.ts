import type { ScriptStatement } from '../../meta/analyser.js';
import { type Route, serverSql } from '../../meta/plan.js';
import { terminated } from '../../meta/tags.js';
import type { Backend } from '../../sql/backend.js';
import type { Node } from '../../sql/parser.js';
import { Sql } from '../../sql/text.js';
import { query } from '../../wire/client-messages.js';
import { FromServer } from '../../wire/codes.js';
import { PgError, SqlState } from '../../wire/error.js';
import { messageFor } from './encode.js';
import { ImplicitBlock } from './implicit-block.js';
import { withImpliedTag } from './implied.js';
import { fail, type Session, sendReady } from './session.js';
import { resolve, sendResult } from './simple.js';
import type { UserText } from './user-text.js';

type Script = readonly ScriptStatement[];

const STATEMENTS_PER_PAUSE = 16;

/** Answers a Query message with several statements, up to and including its ReadyForQuery. */
export async function runSeveral(session: Session, script: Script, text: UserText): Promise<void> {
  const { relay, backend, names } = session;
  const { batchOpen } = relay.replies;
  const whole = !batchOpen && (await areAllLocal(backend, script)) ? undefined : await rewriteWhole(session, script);
  if (whole) {
    names.forget({ portal: '' });
    return relay.request(await messageFor(backend, whole, query), text.relocating(whole, relay.client));
  }

  // In an unfinished batch, the server has not said what kind of transaction is open.
  if (batchOpen) throw cannotMix('follow an extended query that has had no Sync', 'Send Sync first.');
  // The client's input is held while the statements run, so COPY data could not get through.
  if (script.some((statement) => 'tree' in statement && copiesIn(statement.tree))) {
    throw cannotMix('hold COPY FROM STDIN', 'Send the COPY as a query of its own.');
  }
  await checkUnread(session, script);
  return runInTurn(session, script, text);
}

async function areAllLocal(backend: Backend, script: Script): Promise<boolean> {
  for (const [index, statement] of script.entries()) {
    if (statement.kind !== 'query' || !statement.local([])) return false;
    if (index % STATEMENTS_PER_PAUSE === STATEMENTS_PER_PAUSE - 1) await backend.breathe();
  }
  return true;
}

/** A syntax error anywhere keeps the whole string from running. Where the proxy's parser sees one, the server decides. */
async function checkUnread({ backend }: Session, script: Script): Promise<void> {
  const unread = script.flatMap((statement) => {
    if (!('tree' in statement) || statement.tree) return [];
    return statement.kind === 'query' ? terminated(statement.source, statement.terminator) : statement.source;
  });
  if (unread.length > 0) await backend.checkSyntax(Sql.join(['SELECT;', ...unread]));
}

/**
 * The string as one text for the server, which then keeps its meaning in every detail. Undefined if it
 * has a command, or a rewrite that has to ask about what the statements before it may yet change.
 */
async function rewriteWhole(session: Session, script: Script): Promise<Sql | undefined> {
  const notices: Parameters<Backend['notice']>[] = [];
  const context = { ...session.context, backend: withoutTrips(session.backend, (...notice) => notices.push(notice)) };
  const parts: Sql[] = [];
  const routes: Route[] = [];
  for (const statement of script) {
    if (statement.kind === 'untagged') {
      if (statement.implied) return undefined;
      parts.push(statement.source);
      continue;
    }
    // An error is left for the statement's own turn.
    const planned = statement.kind === 'query' && (await serverSql(statement, context, []).catch(() => undefined));
    if (!planned) return undefined;
    parts.push(planned.sql);
    if (routes.push(planned.route) % STATEMENTS_PER_PAUSE === 0) await session.backend.breathe();
  }
  routes.forEach(session.count);
  for (const notice of notices) session.backend.notice(...notice);
  return Sql.join(parts);
}

function withoutTrips(backend: Backend, notice: Backend['notice']): Backend {
  const refuse = { value: (): Promise<never> => Promise.reject(new Error('this needs the server')) };
  return Object.create(backend, { describe: refuse, run: refuse, pipeline: refuse, notice: { value: notice } });
}

async function runInTurn(session: Session, script: Script, text: UserText): Promise<void> {
  const { relay, backend } = session;
  const { standardStrings } = relay.state;
  const block = new ImplicitBlock(relay, backend);
  try {
    let tag: Buffer | undefined;
    for (const statement of script) {
      if (tag) relay.client.send(tag);
      await backend.breathe();
      // The server would have read the whole string under the setting that it began with.
      if (standardStrings && !relay.state.standardStrings && text.hasBackslash) {
        throw cannotMix('hold a backslash and turn standard_conforming_strings off', 'Send the SET alone.');
      }
      const outcome = await resolve(session, await withImpliedTag(session, statement), block);
      tag = await (outcome instanceof Sql ? forward(session, outcome, text, block) : sendResult(session, outcome));
      if (!tag) break;
      block.succeeded();
    }
    await block.end(tag ? 'COMMIT' : 'ROLLBACK');
    if (tag) relay.client.send(tag);
  } catch (error) {
    await fail(session, error, text);
    await block.end('ROLLBACK');
  }
  sendReady(session);
}

/** Runs one statement on the server. Returns its CommandComplete, unsent, or undefined if it failed. */
async function forward(session: Session, sql: Sql, text: UserText, block: ImplicitBlock): Promise<Buffer | undefined> {
  const { relay, backend } = session;
  await backend.sync();
  const relocating = text.relocating(sql, relay.client);
  let tag: Buffer | undefined;
  const receive = (type: number, message: Buffer): boolean => {
    if (type === FromServer.commandComplete) tag = Buffer.from(message);
    const withheld =
      type === FromServer.commandComplete || type === FromServer.readyForQuery || block.caused(type, message);
    return !withheld && relocating.receive(type, message);
  };
  relay.request(await messageFor(backend, sql, query), { hidden: false, receive });
  await relay.settle();
  return tag;
}

function copiesIn(statement: Node | undefined): boolean {
  return (
    statement !== undefined && 'CopyStmt' in statement && !!statement.CopyStmt.is_from && !statement.CopyStmt.filename
  );
}

function cannotMix(what: string, hint: string): PgError {
  return new PgError(SqlState.featureNotSupported, `a string of several statements with this tag cannot ${what}`, {
    hint,
  });
}
