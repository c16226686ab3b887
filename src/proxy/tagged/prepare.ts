import type { LocalQuery } from '../../functions/index.js';
import { type FunctionQuery, type Plan, serverSql } from '../../meta/plan.js';
import type { Sql } from '../../sql/text.js';
import { type Parse, parse } from '../../wire/client-messages.js';
import { PgError, SqlState } from '../../wire/error.js';
import { PARSE_COMPLETE } from '../../wire/server-messages.js';
import { type Cell, type Parameter, TypeOid } from '../../wire/values.js';
import type { Listener } from '../relay/replies.js';
import { type LocalAnswer, onParsed, type Statement } from './names.js';
import { checkNotAborted, type Session } from './session.js';
import { nameKey } from './subject.js';
import type { UserText } from './user-text.js';

/** Holds a name on the server, so that DEALLOCATE and a clash of names work as they always do. */
const STAND_IN = `DO $$BEGIN
  RAISE feature_not_supported USING MESSAGE = 'pgmeta answers this statement, so it takes Bind and Execute messages';
END$$`;

/** Answers a Parse message that holds a tag. */
export async function prepare(session: Session, request: Parse, plan: Plan, text: UserText): Promise<void> {
  const { relay, context, names } = session;
  const declared = request.parameterTypes;
  if (plan.kind === 'action') {
    checkNotAborted(session);
    const { parameterTypes: used, columns } = await plan.describe(context, declared);
    const parameterTypes = [...used, ...declared.slice(used.length).map((type) => type || TypeOid.text)];
    return register(session, request, { answer: plan, text, parameterTypes, columns });
  }

  const query = plan.kind === 'query' ? await localQuery(session, plan, declared) : undefined;
  if (plan.kind === 'query' && query) {
    const { parameterTypes, columns } = query;
    const answer: LocalAnswer = { kind: 'local', plan, query, rewrite: undefined };
    return register(session, request, { answer, text, parameterTypes, columns });
  }

  const { route, sql } = await serverSql(plan, context, declared);
  session.count(route);
  const key = nameKey(request.statement);
  const relocating = text.relocating(sql, relay.client);
  names.rewritten.set(key, relocating);
  parseOnServer(session, request, sql.text, relocating, () => names.statements.delete(key));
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
    return await query.evaluate(session.backend, parameters, binary);
  } catch (error) {
    if (isMinor(session, error)) return undefined;
    throw error;
  }
}

/** What the server would run in the place of a local statement. */
export function rewriteOf({ context }: Session, { plan, query }: LocalAnswer): Promise<Sql> {
  return serverSql(plan, context, query.parameterTypes).then(({ sql }) => sql);
}

/** `parsed` runs if the server accepts the statement. */
export function parseOnServer(
  { relay, names, backend }: Session,
  request: Omit<Parse, 'text'>,
  text: string,
  listener: Listener | undefined,
  parsed: () => void,
): void {
  const message = parse({ ...request, text: backend.encoding.encode(text) });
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
  const add = (): void => {
    names.forget({ statement: key });
    names.statements.set(key, statement);
  };
  if (key === '') {
    add();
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
  parseOnServer(session, { statement: request.statement, parameterTypes }, sql?.text ?? STAND_IN, listener, add);
  await relay.settle();
}

/** Whether the statement may go on another way after this error. */
function isMinor({ backend }: Session, error: unknown): boolean {
  if (!(error instanceof PgError) || backend.failure) return false;
  return error.code !== SqlState.programLimitExceeded && error.code !== SqlState.queryCanceled;
}
