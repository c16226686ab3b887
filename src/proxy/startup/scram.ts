import { randomUUID } from 'node:crypto';
import { createRequire } from 'node:module';
import type { TLSSocket } from 'node:tls';
import { serialize } from 'pg-protocol/dist/index.js';
import type { BackendMessage, MessageName } from 'pg-protocol/dist/messages.js';
import { FromClient, FromServer } from '../../wire/codes.js';
import { messageOf, PgError, SqlState } from '../../wire/error.js';
import { FieldReader } from '../../wire/fields.js';
import { ASK_FOR_PASSWORD, decode } from '../../wire/server-messages.js';
import type { Inbox } from './inbox.js';

interface ScramSession {
  readonly mechanism: string;
  readonly response: string;
}

/** As libpq takes. */
const ANY_ITERATION_COUNT = 0;

/** The SCRAM client of node-postgres, which ships no types for it. */
const sasl: {
  startSession(mechanisms: readonly string[], socket: TLSSocket | undefined, maxIterations: number): ScramSession;
  continueSession(
    session: ScramSession,
    password: string,
    challenge: string,
    socket: TLSSocket | undefined,
  ): Promise<void>;
  finalizeSession(session: ScramSession, outcome: string): void;
} = createRequire(import.meta.url)('pg/lib/crypto/sasl.js');

/**
 * With TLS on both legs, SCRAM sees the proxy as the man in the middle that it is. So the proxy asks
 * for the password inside the client's TLS or Unix socket, and proves it to the server itself. The server's verdict
 * is left unread.
 */
export async function loginOnBehalf(
  client: Inbox,
  server: Inbox,
  mechanisms: readonly string[],
  binds: boolean,
): Promise<void> {
  client.send(ASK_FOR_PASSWORD);
  const answer = await client.readMessage();
  if (answer[0] !== FromClient.password) {
    throw new PgError(SqlState.protocolViolation, `expected password response, got message type ${answer[0]}`);
  }
  // The library refuses an empty password. A wrong one gets the server's own error instead.
  const password = new FieldReader(answer).string().toString() || randomUUID();

  const channel = binds ? server.link.tls : undefined;
  try {
    const session = sasl.startSession(mechanisms, channel, ANY_ITERATION_COUNT);
    server.send(serialize.sendSASLInitialResponseMessage(session.mechanism, session.response));
    const challenge = await readStep(server, 'authenticationSASLContinue');
    if (challenge === undefined) return;
    await sasl.continueSession(session, password, challenge, channel);
    server.send(serialize.sendSCRAMClientFinalMessage(session.response));
    const outcome = await readStep(server, 'authenticationSASLFinal');
    if (outcome !== undefined) sasl.finalizeSession(session, outcome);
  } catch (error) {
    throw new PgError(
      SqlState.invalidAuthorization,
      `pgmeta cannot log in to the upstream server: ${messageOf(error)}`,
    );
  }
}

/** Undefined if the server sent an error. */
async function readStep(server: Inbox, expected: MessageName): Promise<string | undefined> {
  const message = await server.peekMessage();
  if (message[0] === FromServer.errorResponse) return undefined;
  const { name, data } = decode<BackendMessage & { data: string }>(server.take(message.length));
  if (name !== expected) throw new Error('it broke off the SCRAM exchange');
  return data;
}
