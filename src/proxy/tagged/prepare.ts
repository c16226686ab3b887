import type { LocalQuery } from '../../functions/index.js';
import { type FunctionQuery, type Plan, serverSql } from '../../meta/plan.js';
import type { Account } from '../../sql/budget.js';
import { Sql } from '../../sql/text.js';
import { type Parse, parse } from '../../wire/client-messages.js';
import { FromServer } from '../../wire/codes.js';
import { PgError, SqlState } from '../../wire/error.js';
import { PARSE_COMPLETE } from '../../wire/server-messages.js';
import { type Cell, type Parameter, TypeOid } from '../../wire/values.js';
import type { Listener } from '../relay/replies.js';
import { messageFor } from './encode.js';
import { type LocalAnswer, onParsed, type Statement } from './names.js';
import { checkNotAborted, keep, outsideBatch, type Session } from './session.js';
import { nameKey } from './subject.js';
import type { UserText } from './user-text.js';

/** Holds a name on the server, so that DEALLOCATE and a clash of names work as they always do. */
const STAND_IN = `DO $$BEGIN
  RAISE feature_not_supported USING MESSAGE = 'pgmeta answers this statement, so it takes Bind and Execute messages';
END$$`;

const FINAL_ERRORS = new Set<string>([SqlState.programLimitExceeded, SqlState.outOfMemory, SqlState.queryCanceled]);

/** The objects around a statement, and the columns that it describes. */
const STATEMENT_OVERHEAD = 2048;

/** Answers a Parse message that holds a tag. `planSize` is the memory that the plan holds. */
export async function prepare(
  session: Session,
  request: Parse,
  plan: Plan,
  text: UserText,
  planSize: number,
): Promise<void> {
  const { relay, context, names } = session;
  const declared = request.parameterTypes;
  const key = nameKey(request.statement);
  const memory = STATEMENT_OVERHEAD + text.bytes.length + planSize;
  // Drivers that name each statement anew would else pile up those that they have deallocated.
  if (key !== '' && names.doubtful && !relay.state.aborted)
    await outsideBatch(session, () => names.verify(session.backend));
  if (plan.kind === 'action') {
    checkNotAborted(session);
    const { parameterTypes: used, columns } = await plan.describe(context, declared);
    const parameterTypes = [...used, ...declared.slice(used.length).map((type) => type || TypeOid.text)];
    return register(session, request, { answer: plan, text, memory, parameterTypes, columns });
  }

  const query = plan.kind === 'query' ? await localQuery(session, plan, declared) : undefined;
  if (plan.kind === 'query' && query) {
    const { parameterTypes, columns } = query;
    const answer: LocalAnswer = { kind: 'local', plan, query, rewrite: undefined };
    return register(session, request, { answer, text, memory, parameterTypes, columns });
  }

  const { route, sql } = await serverSql(plan, context, declared);
  session.count(route);
  const relocating = text.relocating(sql, relay.client);
  const message = await parseMessage(session, request, sql);
  const kept = STATEMENT_OVERHEAD + text.bytes.length + sql.text.length * 2 + (route === 'rewrite' ? planSize : 0);
  const isUtility = plan.kind === 'query' && plan.isUtility;
  names.rewritten.set(key, { relocating, isUtility }, keep(session, 'prepared statement', key, kept));
  const receive = (type: number, reply: Buffer): boolean => {
    if (type === FromServer.errorResponse) names.rewritten.delete(key);
    return relocating.receive(type, reply);
  };
  parseOnServer(session, message, { hidden: false, receive }, () => names.statements.delete(key));
}

/**
 * A function's error gives way to undefined, so that the server is asked, and raises it at the very
 * step of the protocol where it belongs.
 */
export async function tryLocally(
  session: Session,
  query: LocalQuery,
  parameters: readonly Parameter[],
  binary: readonly boolean[],
): Promise<Cell[][] | undefined> {
  try {
    return await outsideBatch(session, () => query.evaluate(session.backend, parameters, binary));
  } catch (error) {
    if (isMinor(session, error)) return undefined;
    throw error;
  }
}

/** What the server would run in the place of a local statement. */
export function rewriteOf({ context }: Session, { plan, query }: LocalAnswer): Promise<Sql> {
  return serverSql(plan, context, query.parameterTypes).then(({ sql }) => sql);
}

export function parseMessage({ backend }: Session, request: Omit<Parse, 'text'>, sql: Sql): Promise<Buffer> {
  return messageFor(backend, sql, (text) => parse({ ...request, text }));
}

/** `parsed` runs if the server accepts the statement. */
export function parseOnServer(
  { relay, names }: Session,
  message: Buffer,
  listener: Listener | undefined,
  parsed: () => void,
): void {
  names.catchUp();
  relay.request(message, onParsed(parsed, listener));
}

async function localQuery(
  session: Session,
  plan: FunctionQuery,
  declared: readonly number[],
): Promise<LocalQuery | undefined> {
  const query = session.relay.state.aborted ? undefined : plan.local(declared);
  if (!query || query.parameterTypes.length < declared.length) return undefined;
  // With no parameters it is known now whether the proxy can answer, and a bad literal is an error of Parse.
  return query.parameterTypes.length > 0 || (await tryLocally(session, query, [], [])) ? query : undefined;
}

async function register(session: Session, request: Parse, statement: Statement): Promise<void> {
  const { relay, names } = session;
  const key = nameKey(request.statement);
  const add = (account: Account): void => {
    names.forget({ statement: key });
    names.statements.set(key, statement, account);
  };
  if (key === '') {
    add(keep(session, 'prepared statement', key, statement.memory));
    return relay.client.send(PARSE_COMPLETE);
  }

  // A local statement stands on the server as its rewrite, ready for values that the proxy cannot be sure of.
  const { answer, text, parameterTypes } = statement;
  let sql: Sql | undefined;
  if (answer.kind === 'local') {
    sql = await rewriteOf(session, answer).catch((error) =>
      isMinor(session, error) ? undefined : Promise.reject(error),
    );
    answer.rewrite = sql && text.relocating(sql, relay.client);
  }
  const listener = answer.kind === 'local' ? answer.rewrite : undefined;
  const message = await parseMessage(
    session,
    { statement: request.statement, parameterTypes },
    sql ?? Sql.from(STAND_IN),
  );
  const account = keep(session, 'prepared statement', key, statement.memory + (sql?.text.length ?? 0) * 2);
  parseOnServer(session, message, listener, () => add(account));
  try {
    await relay.settle();
  } finally {
    if (names.statements.accountOf(key) !== account) account.close();
  }
}

/** Whether the statement may go on another way after this error. */
function isMinor({ backend }: Session, error: unknown): boolean {
  if (!(error instanceof PgError) || backend.failure) return false;
  return !FINAL_ERRORS.has(error.code);
}
