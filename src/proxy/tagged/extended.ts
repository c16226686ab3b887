import type { Result } from '../../meta/command.js';
import { sizeOfRow } from '../../sql/budget.js';
import { each, paced } from '../../sql/work.js';
import { type Bind, readBind, readExecute } from '../../wire/client-messages.js';
import { FromClient, FromServer } from '../../wire/codes.js';
import { PgError, SqlState } from '../../wire/error.js';
import { PackedRow } from '../../wire/packed-row.js';
import {
  BIND_COMPLETE,
  CLOSE_COMPLETE,
  commandComplete,
  PORTAL_SUSPENDED,
  parameterDescription,
  rowDescription,
} from '../../wire/server-messages.js';
import type { Column, Parameter, ResultRow } from '../../wire/values.js';
import type { LocalAnswer, Portal, Statement } from './names.js';
import { parseMessage, parseOnServer, rewriteOf, tryLocally } from './prepare.js';
import { checkNotAborted, keep, type Session, sendRows } from './session.js';
import { nameKey, type Subject } from './subject.js';

const PORTAL_OVERHEAD = 1024;
const PARAMETER_OVERHEAD = 160;

/** Answers a Bind, Describe, Execute or Close that is about a statement or portal of the proxy's. */
export async function answerByName(session: Session, message: Buffer, subject: Subject): Promise<void> {
  const { relay, names } = session;
  const { statement, portal } = names.lookUp(subject);
  const [type] = message;
  if (type === FromClient.close) {
    names.forget(subject);
    names.dropUnnamed(subject);
    return relay.client.send(CLOSE_COMPLETE);
  }
  if (type === FromClient.bind && portal && subject.portal) {
    throw new PgError(SqlState.duplicateCursor, `cursor "${subject.portal}" already exists`);
  }
  if (statement)
    return type === FromClient.bind ? bind(session, statement, message) : describeStatement(session, statement);
  if (portal)
    return type === FromClient.execute
      ? execute(session, subject.portal ?? '', portal, message)
      : describePortal(session, portal);
}

async function bind(session: Session, statement: Statement, message: Buffer): Promise<void> {
  const { relay, names } = session;
  const request = readBind(message);
  const { answer, parameterTypes, columns } = statement;
  if (request.values.length !== parameterTypes.length) {
    const name = session.backend.encoding.decodeLoosely(request.statement);
    throw new PgError(
      SqlState.protocolViolation,
      `bind message supplies ${request.values.length} parameters, but prepared statement "${name}" requires ${parameterTypes.length}`,
    );
  }
  checkNotAborted(session);
  const key = nameKey(request.portal);
  names.dropUnnamed({ portal: key });

  const binary = formatsFor(request.parameterFormats, parameterTypes.length, 'parameter');
  const parameters = request.values.map(
    (bytes, index): Parameter => ({ bytes, typeOid: parameterTypes[index] ?? 0, binary: binary[index] ?? false }),
  );
  const { resultFormats } = request;
  let result: Result | undefined;
  if (answer.kind === 'local') {
    // A named portal shares its name with cursors, which only the server knows, and FETCH can read it.
    const rows =
      key === '' && (await tryLocally(session, answer.query, parameters, binaryColumns(resultFormats, columns)));
    if (!rows) return bindOnServer(session, statement, answer, request, message);
    session.count('local');
    result = { columns, rows };
  }
  // A named portal can outlast its statement.
  const bytes =
    PORTAL_OVERHEAD + message.length + parameters.length * PARAMETER_OVERHEAD + (key === '' ? 0 : statement.memory);
  const account = keep(
    session,
    'portal',
    key,
    bytes + (result?.rows.reduce((sum, row) => sum + sizeOfCells(row), 0) ?? 0),
  );
  names.portals.set(key, { statement, parameters, resultFormats, columns, result, sent: undefined }, account);
  relay.client.send(BIND_COMPLETE);
}

async function bindOnServer(
  session: Session,
  { text, parameterTypes }: Statement,
  answer: LocalAnswer,
  request: Bind,
  message: Buffer,
): Promise<void> {
  const { relay, names } = session;
  let listener = answer.rewrite;
  if (!listener) {
    const sql = await rewriteOf(session, answer);
    const relocating = text.relocating(sql, relay.client);
    // The client has had its ParseComplete already.
    const receive = (type: number, reply: Buffer): boolean =>
      type !== FromServer.parseComplete && relocating.receive(type, reply);
    const parse = await parseMessage(session, { statement: request.statement, parameterTypes }, sql);
    parseOnServer(session, parse, { hidden: false, receive }, () => {
      answer.rewrite = relocating;
    });
    listener = relocating;
  }
  session.count('rewrite');
  names.catchUp();
  relay.request(message, listener);
}

async function describeStatement(session: Session, statement: Statement): Promise<void> {
  statement.columns = await currentColumns(session, statement);
  const columns = rowDescription(statement.columns, [], session.backend.encoding);
  session.relay.client.send(Buffer.concat([parameterDescription(statement.parameterTypes), columns]));
}

async function describePortal(session: Session, portal: Portal): Promise<void> {
  checkNotAborted(session);
  portal.columns = portal.result ? portal.result.columns : await currentColumns(session, portal.statement);
  const binary = binaryColumns(portal.resultFormats, portal.columns);
  session.relay.client.send(rowDescription(portal.columns, binary, session.backend.encoding));
}

async function execute(session: Session, key: string, portal: Portal, message: Buffer): Promise<void> {
  const { relay, backend, names } = session;
  const { maxRows } = readExecute(message);
  checkNotAborted(session);
  if (!portal.result) {
    const result = await runAction(session, portal);
    if (maxRows > 0 && maxRows < result.rows.length) await keepRows(session, key, result);
    portal.result = result;
  }
  const { columns, rows, tag } = portal.result;
  if (!columns && portal.sent !== undefined) {
    throw new PgError(SqlState.notInPrerequisiteState, 'portal cannot be run', { detail: 'It has run already.' });
  }

  const start = portal.sent ?? 0;
  const batch = rows.slice(start, maxRows > 0 ? start + maxRows : undefined);
  portal.sent = start + batch.length;
  if (portal.sent >= rows.length) portal.result = { ...portal.result, rows: [] };
  if (columns) {
    const binary = binaryColumns(portal.resultFormats, columns);
    await sendRows(session, batch, { columns, binary, encoding: backend.encoding });
  }
  // Like the server, it does not look ahead: a full batch suspends the portal even if no row is left.
  const suspended = maxRows > 0 && batch.length === maxRows;
  names.ranLocally ||= !suspended && portal.statement.answer.kind === 'local';
  relay.client.send(suspended ? PORTAL_SUSPENDED : commandComplete(tag ?? `SELECT ${batch.length}`));
}

/** A suspended portal holds its rows for as long as the client likes. */
async function keepRows({ backend, names }: Session, key: string, { rows }: Result): Promise<void> {
  let bytes = 0;
  const add = (row: ResultRow): void => {
    bytes += sizeOfCells(row);
  };
  await paced(backend, each(rows, add));
  backend.memory.close();
  names.portals.accountOf(key)?.charge(bytes, 'the portal', 'Close other portals, or fetch all rows at once.');
}

function sizeOfCells(row: ResultRow): number {
  let bytes = sizeOfRow(row);
  for (const cell of row) {
    if (cell instanceof PackedRow) bytes += sizeOfRow(cell.values);
    else if (Buffer.isBuffer(cell)) bytes += cell.length;
  }
  return bytes;
}

async function runAction(session: Session, { statement, parameters, columns }: Portal): Promise<Result> {
  if (statement.answer.kind !== 'action') throw new Error('a local statement is answered at Bind');
  session.count('command');
  const result = await statement.answer.run(session.context, parameters);
  if (signatureOf(result.columns) === signatureOf(columns)) return result;
  // Drivers know the server's routine for this error, and prepare the statement again when they see it.
  throw new PgError(SqlState.featureNotSupported, 'cached plan must not change result type', {
    hint: 'The columns have changed since the statement was prepared. Prepare it again.',
    fields: { R: 'RevalidateCachedQuery' },
  });
}

async function currentColumns(session: Session, statement: Statement): Promise<readonly Column[] | undefined> {
  checkNotAborted(session);
  const { answer, parameterTypes, columns } = statement;
  return answer.kind === 'action' ? (await answer.describe(session.context, parameterTypes)).columns : columns;
}

function signatureOf(columns: readonly Column[] | undefined): string | undefined {
  return JSON.stringify(columns?.map(({ name, typeOid }) => [name, typeOid]));
}

function binaryColumns(formats: readonly number[], columns: readonly Column[] | undefined): boolean[] {
  return columns ? formatsFor(formats, columns.length, 'result') : [];
}

/** No format means text for all, and one format is for all. */
function formatsFor(formats: readonly number[], count: number, what: 'parameter' | 'result'): boolean[] {
  if (formats.length > 1 && formats.length !== count) {
    const expected = what === 'result' ? `query has ${count} columns` : `${count} parameters`;
    throw new PgError(SqlState.protocolViolation, `bind message has ${formats.length} ${what} formats but ${expected}`);
  }
  const binary: boolean[] = [];
  for (let index = 0; index < count; index++) {
    const format = formats[formats.length > 1 ? index : 0] ?? 0;
    if (format !== 0 && format !== 1)
      throw new PgError(SqlState.invalidParameterValue, `unsupported format code: ${format}`);
    binary.push(format === 1);
  }
  return binary;
}
