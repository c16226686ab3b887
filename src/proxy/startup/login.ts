import { AuthCode, FromServer } from '../../wire/codes.js';
import { PgError, SqlState } from '../../wire/error.js';
import { offerSasl, readAuthentication } from '../../wire/server-messages.js';
import { type Inbox, PeerGone } from './inbox.js';

const CHANNEL_BOUND = 'SCRAM-SHA-256-PLUS';

/**
 * Carries the login between client and server. True once the server has sent AuthenticationOk, and
 * false if it has refused. Whatever the client sent that the server did not ask for stays unread.
 */
export async function relayLogin(client: Inbox, server: Inbox): Promise<boolean> {
  for (;;) {
    const message = await server.readMessage().catch(serverGone);
    if (message[0] !== FromServer.authentication) {
      client.send(message);
      if (message[0] === FromServer.errorResponse) return false;
      continue;
    }

    const { code, data } = readAuthentication(message);
    const mechanisms = code === AuthCode.sasl ? data.split('\0').filter(Boolean) : [];
    if (!mechanisms.includes(CHANNEL_BOUND)) {
      client.send(message);
    } else if (client.link.tls) {
      const { loginOnBehalf } = await import('./scram.js');
      await loginOnBehalf(client, server, mechanisms);
      continue;
    } else {
      // libpq refuses an offer of channel binding on a plain connection.
      client.send(offerSasl(mechanisms.filter((mechanism) => mechanism !== CHANNEL_BOUND)));
    }
    if (code === AuthCode.ok) return true;
    if (code !== AuthCode.saslFinal) await relayAnswer(client, server);
  }
}

/** The server may speak again first: when its own time limit passes, or at the end of GSSAPI. */
async function relayAnswer(client: Inbox, server: Inbox): Promise<void> {
  const serverSpoke = server.peekMessage().then(() => undefined, serverGone);
  const answer = await Promise.race([serverSpoke, client.peekMessage()]);
  if (answer) server.send(client.take(answer.length));
}

function serverGone(error: unknown): never {
  if (!(error instanceof PeerGone)) throw error;
  throw new PgError(SqlState.connectionFailure, `pgmeta lost the upstream server during login: ${error.message}`);
}
