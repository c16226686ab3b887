import { cancelRequest, SSL_REQUEST } from '../../wire/client-messages.js';
import { FromServer } from '../../wire/codes.js';
import { messageOf, PgError, SqlState } from '../../wire/error.js';
import { readReport } from '../../wire/reports.js';
import { endpointOf, formatAddress } from '../net/address.js';
import { Link } from '../net/link.js';
import { Inbox, PeerGone } from './inbox.js';
import { ALPN_PROTOCOL } from './tls.js';
import { allowsPlainText, type Upstream } from './upstream.js';

const SHORT_EXCHANGE_MS = 3000;
const [ACCEPTS, DECLINES] = ['S', 'N'].map((letter) => letter.charCodeAt(0));

/** Opens connections to the server for one purpose, one after another, and owns the latest. */
export class Dialer {
  readonly upstream: Upstream;
  private link: Link | undefined;
  private stopped = false;

  constructor(upstream: Upstream) {
    this.upstream = upstream;
  }

  /** Sends a start-up packet, and waits for the first reply to it, which is left unread. */
  start(packet: Buffer): Promise<Inbox> {
    return this.explained(async () => {
      const server = await this.open();
      server.send(packet);
      if (!isRejection(await server.peekMessage())) return server;
      // As in libpq, "prefer" and "allow" try the other way if pg_hba.conf has no line for their first.
      return (await this.startOtherWay(server, packet).catch(() => undefined)) ?? server;
    });
  }

  /** Sends a start-up packet with no TLS, whatever `sslmode` would try first. */
  startPlain(packet: Buffer): Promise<Inbox> {
    return this.explained(async () => {
      const server = this.connect();
      server.send(packet);
      await server.peekMessage();
      return server;
    });
  }

  /** Resolves when the server has hung up, which is how it says that it has acted on the request. */
  cancel(key: Buffer): Promise<void> {
    return this.explained(async () => {
      const server = await this.open();
      server.send(cancelRequest(key));
      await server.peek(1).catch(() => {});
    });
  }

  /** Checks, without logging in, that a PostgreSQL server answers and that TLS works as configured. */
  probe(): Promise<void> {
    return this.explained(async () => {
      if (this.startsPlain) await offerTls(this.connect());
      else await this.open();
    });
  }

  stop(): void {
    this.stopped = true;
    this.link?.destroy();
  }

  private connect(): Inbox {
    if (this.stopped) throw new PeerGone('it did not answer in time');
    this.link?.destroy();
    this.link = Link.dial(endpointOf(this.upstream.address));
    return new Inbox(this.link);
  }

  private get startsPlain(): boolean {
    return this.upstream.sslMode === 'disable' || this.upstream.sslMode === 'allow';
  }

  private async open(): Promise<Inbox> {
    return this.startsPlain ? this.connect() : this.openWithTls();
  }

  /** Undefined if there is no other way, or if the server rejects that too. */
  private async startOtherWay(rejected: Inbox, packet: Buffer): Promise<Inbox | undefined> {
    const { sslMode } = this.upstream;
    if (sslMode !== (rejected.link.tls ? 'prefer' : 'allow')) return undefined;
    const server = rejected.link.tls ? this.connect() : await this.openWithTls();
    server.send(packet);
    return isRejection(await server.peekMessage()) ? undefined : server;
  }

  private async openWithTls(): Promise<Inbox> {
    const { sslMode, directTls } = this.upstream;
    const server = this.connect();
    if (!directTls && !(await offerTls(server))) {
      if (allowsPlainText(sslMode)) return server;
      throw new Error(`it does not offer TLS, and sslmode is ${sslMode}`);
    }
    try {
      await this.secure(server);
      return server;
    } catch (error) {
      if (sslMode === 'prefer') return this.connect();
      throw error;
    }
  }

  private async secure(server: Inbox): Promise<void> {
    const { connect } = await import('node:tls');
    if (server.size > 0) throw new Error('it sent unencrypted data after agreeing to TLS');
    const socket = server.link.startTls((plain) => connect({ ...this.upstream.tls, socket: plain }));
    await server.handshake(socket, 'secureConnect');
    if (this.upstream.directTls && socket.alpnProtocol !== ALPN_PROTOCOL) {
      throw new Error('it does not take direct TLS, which needs PostgreSQL 17');
    }
  }

  private async explained<T>(attempt: () => Promise<T>): Promise<T> {
    try {
      return await attempt();
    } catch (error) {
      const reason = this.stopped ? 'it did not answer in time' : messageOf(error);
      const address = formatAddress(this.upstream.address);
      throw new PgError(SqlState.unableToConnect, `pgmeta cannot reach the upstream server at ${address}: ${reason}`, {
        hint: 'Check that the server is running, and that --upstream names it.',
      });
    }
  }
}

/** Runs one short exchange with the server, and hangs up after it, or when it takes too long. */
export async function withDialer(upstream: Upstream, use: (dialer: Dialer) => Promise<void>): Promise<void> {
  const dialer = new Dialer(upstream);
  const timer = setTimeout(() => dialer.stop(), SHORT_EXCHANGE_MS);
  try {
    await use(dialer);
  } finally {
    clearTimeout(timer);
    dialer.stop();
  }
}

async function offerTls(server: Inbox): Promise<boolean> {
  server.send(SSL_REQUEST);
  const [answer] = await server.read(1);
  if (answer !== ACCEPTS && answer !== DECLINES) throw new Error('it does not answer as PostgreSQL does');
  return answer === ACCEPTS;
}

function isRejection(reply: Buffer): boolean {
  return (
    reply[0] === FromServer.errorResponse && readReport(reply).get('C')?.toString() === SqlState.invalidAuthorization
  );
}
