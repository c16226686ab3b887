import type { BackendMessage } from 'pg-protocol/dist/messages.js';
import { AuthCode, FromClient, FromServer } from '../../wire/codes.js';
import { PgError, SqlState } from '../../wire/error.js';
import { decode, offerSasl, readAuthCode } from '../../wire/server-messages.js';
import type { Dialer } from './dial.js';
import { type Inbox, PeerGone } from './inbox.js';
import { allowsPlainText } from './upstream.js';

type SaslOffer = BackendMessage & { readonly mechanisms: readonly string[] };

const CHANNEL_BOUND = 'SCRAM-SHA-256-PLUS';

/** Carries one client's login to the server. Whatever the client sent that the server did not ask for stays unread. */
export class Login {
  private readonly client: Inbox;
  private readonly dialer: Dialer;
  private readonly packet: Buffer;
  /** Whether nobody else can read what the client sends: it has TLS, or is on a Unix socket. */
  private readonly confidential: boolean;

  constructor(client: Inbox, dialer: Dialer, packet: Buffer, onUnixSocket: boolean) {
    this.client = client;
    this.dialer = dialer;
    this.packet = packet;
    this.confidential = onUnixSocket || client.link.tls !== undefined;
  }

  /** Gives the server's side once it has sent AuthenticationOk, and undefined if it has refused. */
  async run(): Promise<Inbox | undefined> {
    const { client } = this;
    let server = await this.dialer.start(this.packet);
    let mustBind = this.dialer.upstream.channelBinding === 'require';
    for (;;) {
      const message = await server.readMessage().catch(serverGone);
      if (message[0] !== FromServer.authentication) {
        client.send(message);
        if (message[0] === FromServer.errorResponse) return undefined;
        continue;
      }

      const code = readAuthCode(message);
      const mechanisms = code === AuthCode.sasl ? decode<SaslOffer>(message).mechanisms : [];
      const canBind = mechanisms.includes(CHANNEL_BOUND) && server.link.tls !== undefined;
      if (mustBind && !(canBind && this.confidential)) throw cannotBind(canBind);
      if (canBind && (client.link.tls || mustBind)) {
        const { loginOnBehalf } = await import('./scram.js');
        await loginOnBehalf(client, server, mechanisms, this.dialer.upstream.channelBinding !== 'disable');
        mustBind = false;
      } else if (canBind) {
        server = await this.startUnbound(server, mechanisms);
      } else {
        client.send(message);
        if (code === AuthCode.ok) return server;
        if (code !== AuthCode.saslFinal) await this.nextAnswer(server).then((answer) => answer && server.send(answer));
      }
    }
  }

  /**
   * Starts SCRAM for a plain client, without the offer of channel binding, which libpq would refuse. Another driver
   * may then say that it could have bound. A server under TLS takes that for an attack, and the proxy cannot unsay it,
   * as it is signed. So that client gets a plain connection, as it would have without the proxy.
   */
  private async startUnbound(secure: Inbox, mechanisms: readonly string[]): Promise<Inbox> {
    this.client.send(offerSasl(mechanisms.filter((mechanism) => mechanism !== CHANNEL_BOUND)));
    const answer = await this.nextAnswer(secure);
    if (!answer) return secure;
    const server = saysItCouldBind(answer) ? await this.restartInPlainText() : secure;
    server.send(answer);
    return server;
  }

  /** Gives a plain connection on which the server has asked for SCRAM. */
  private async restartInPlainText(): Promise<Inbox> {
    if (allowsPlainText(this.dialer.upstream.sslMode)) {
      const server = await this.dialer.startPlain(this.packet);
      let message = await server.readMessage().catch(serverGone);
      // The client has had this one from the first connection.
      if (message[0] === FromServer.negotiateProtocolVersion) message = await server.readMessage().catch(serverGone);
      if (message[0] === FromServer.authentication && readAuthCode(message) === AuthCode.sasl) return server;
    }
    throw new PgError(SqlState.invalidAuthorization, 'pgmeta cannot relay channel binding from a client with no TLS', {
      detail: 'The client asks for channel binding, and the way from pgmeta to the server must have TLS.',
      hint: 'Turn channel binding off in the client, or connect to pgmeta with TLS (--tls-cert and --tls-key).',
    });
  }

  /** Undefined if the server speaks again first: when its own time limit passes, or at the end of GSSAPI. */
  private async nextAnswer(server: Inbox): Promise<Buffer | undefined> {
    const serverSpoke = server.peekMessage().then(() => undefined, serverGone);
    const answer = await Promise.race([serverSpoke, this.client.peekMessage()]);
    return answer && this.client.take(answer.length);
  }
}

/** In SASLInitialResponse, the mechanism and a length come before SCRAM's flag "y". */
function saysItCouldBind(answer: Buffer): boolean {
  return answer[0] === FromClient.password && /^SCRAM-SHA-256\0.{4}y,/s.test(answer.toString('latin1', 5));
}

function cannotBind(offered: boolean): PgError {
  const [reason, hint] = offered
    ? ['this client has no TLS', 'Connect to pgmeta with TLS (--tls-cert and --tls-key), or on a Unix socket.']
    : ['the server does not offer it', 'It needs TLS, and scram-sha-256 in pg_hba.conf.'];
  return new PgError(SqlState.invalidAuthorization, `the upstream has channel_binding=require, but ${reason}`, {
    hint,
  });
}

function serverGone(error: unknown): never {
  if (!(error instanceof PeerGone)) throw error;
  throw new PgError(SqlState.connectionFailure, `pgmeta lost the upstream server during login: ${error.message}`);
}
