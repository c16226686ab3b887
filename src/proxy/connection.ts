import { readStartupParameters, TERMINATE } from '../wire/client-messages.js';
import { TransactionStatus } from '../wire/codes.js';
import { messageOf, PgError, SqlState } from '../wire/error.js';
import { report } from '../wire/reports.js';
import { isSocketDirectory } from './net/address.js';
import type { Link } from './net/link.js';
import { passThrough } from './relay/pass-through.js';
import { Relay, type RelayHooks } from './relay/relay.js';
import type { Services } from './services.js';
import { Dialer } from './startup/dial.js';
import { readGreeting } from './startup/greeting.js';
import { Inbox, PeerGone } from './startup/inbox.js';
import { Login } from './startup/login.js';
import type { Tagging } from './tagged/interceptor.js';

/** What a connection needs from the proxy that accepted it. */
export interface ConnectionOwner {
  readonly services: Services;
  tagging(): Promise<Tagging>;
  /** Tells the connection with this key, if it is one of this proxy's. */
  noteCancel(key: Buffer): void;
  /** Both sockets are closed. */
  closed(connection: Connection): void;
}

/** Values of the start-up parameter `replication` that ask for an ordinary connection. */
const NOT_REPLICATION = /^(f(a(l(se?)?)?)?|no?|off?|0)$/i;

/** One client and its server connection, from the first byte to the one way that both end. */
export class Connection {
  private readonly id: number;
  private readonly client: Link;
  private readonly owner: ConnectionOwner;
  private readonly dialer: Dialer;
  private readonly loginTimer: NodeJS.Timeout;
  private relay: Relay | undefined;
  private counted = false;
  private draining = false;
  private ended = false;

  constructor(id: number, client: Link, owner: ConnectionOwner) {
    const { upstream, loginTimeout } = owner.services.settings;
    this.id = id;
    this.client = client;
    this.owner = owner;
    this.dialer = new Dialer(upstream);
    // It also bounds how long a refused client can take to read why.
    this.loginTimer = setTimeout(() => this.destroy(), loginTimeout * 1000);
    void client.closed.then(() => {
      clearTimeout(this.loginTimer);
      this.end();
      owner.closed(this);
    });
    this.start(new Inbox(client)).catch((error) => this.fail(error));
  }

  /** The key with which to cancel what the server is doing for this connection, if it is doing anything. */
  get busyKey(): Buffer | undefined {
    return this.relay?.replies.isEmpty ? undefined : this.relay?.state.cancelKey;
  }

  noteCancel(key: Buffer): void {
    if (this.relay?.state.cancelKey?.equals(key)) this.relay.interceptor.cancel();
  }

  /** Closes as soon as no transaction is open. */
  drain(): void {
    this.draining = true;
    this.closeIfDrained();
  }

  /** Closes now, whether or not the client reads its last message. */
  terminate(): void {
    this.end(this.relay?.farewell ? undefined : shuttingDown());
    this.destroy();
  }

  private async start(client: Inbox): Promise<void> {
    const { settings, counters } = this.owner.services;
    const greeting = await readGreeting(client, settings.secureContext);
    if (greeting.kind === 'none') {
      // The server closes without a word too. A driver that is ended while it connects would crash on an error.
      settings.logger?.warn({ connection: this.id }, 'invalid length of startup packet');
      return this.end();
    }
    if (greeting.kind === 'cancel') {
      this.owner.noteCancel(greeting.key);
      await this.dialer.cancel(greeting.key);
      return this.end();
    }
    if (this.ended) return;
    if (counters.connectionsOpen >= settings.maxConnections) {
      throw new PgError(SqlState.tooManyConnections, 'sorry, too many clients already', {
        detail: `pgmeta allows ${settings.maxConnections} client connections.`,
        hint: 'The maxConnections setting (--max-connections) raises the limit.',
      });
    }
    this.counted = true;
    counters.connectionsOpen++;
    counters.connections++;

    const login = new Login(client, this.dialer, greeting.packet, isSocketDirectory(settings.listen));
    const [server, tagging] = await Promise.all([login.run(), this.owner.tagging()]);
    if (!server || this.ended) return this.end();
    clearTimeout(this.loginTimer);
    const parameters = readStartupParameters(greeting.packet);
    const [user, database] = [parameters.get('user'), parameters.get('database')];
    settings.logger?.debug({ connection: this.id, user, database }, 'logged in');
    this.startRelay(client, server, parameters, tagging);
  }

  private startRelay(client: Inbox, server: Inbox, parameters: ReadonlyMap<string, string>, tagging: Tagging): void {
    const replication = !NOT_REPLICATION.test(parameters.get('replication') ?? 'off');
    const { counters } = this.owner.services;
    const user = parameters.get('user') ?? '';
    const login = { connection: this.id, user, database: parameters.get('database') || user };
    // A replication connection has no extended protocol for the proxy's own queries, so it has no tags.
    const relay = new Relay(client.link, server.link, this.hooks(), (created) =>
      replication ? passThrough(created) : tagging(created, login, (error) => this.logBug(error)),
    );
    this.relay = relay;
    server.handOver({
      data(chunk: Buffer, length: number): void {
        counters.bytesFromServer += length;
        relay.fromServer(chunk, length);
      },
      drain: (): void => relay.flush(),
      end: (): void => this.end(relay.farewell ? undefined : serverLost()),
    });
    client.handOver({
      data(chunk: Buffer, length: number): void {
        counters.bytesFromClients += length;
        relay.fromClient(chunk, length);
      },
      drain: (): void => relay.flush(),
      end: (): void => relay.endOfClient(),
    });
  }

  private hooks(): RelayHooks {
    const { logger } = this.owner.services.settings;
    const trace: RelayHooks['trace'] = (from, type, size) =>
      logger?.debug({ connection: this.id, from, type: String.fromCharCode(type), size }, 'message');
    return {
      progressed: (): void => this.closeIfDrained(),
      failed: (error: unknown): void => this.fail(error),
      trace: logger?.isLevelEnabled('debug') ? trace : undefined,
    };
  }

  private closeIfDrained(): void {
    const { relay } = this;
    if (!this.draining || (relay && !(relay.idle && relay.state.status === TransactionStatus.idle))) return;
    relay?.server.send(TERMINATE);
    relay?.server.flush();
    this.end(shuttingDown());
  }

  private fail(error: unknown): void {
    if (this.ended || error instanceof PeerGone) {
      this.end();
    } else if (error instanceof PgError) {
      this.owner.services.settings.logger?.warn({ connection: this.id, code: error.code }, error.message);
      this.end(error);
    } else {
      this.logBug(error);
      this.end(new PgError(SqlState.internalError, `pgmeta failed on this connection: ${messageOf(error)}`));
    }
  }

  /** The client still gets all that is on its way to it, and then `reason`. The server rolls back what is open. */
  private end(reason?: PgError): void {
    if (this.ended) return;
    this.ended = true;
    const { settings, counters } = this.owner.services;
    if (this.counted) counters.connectionsOpen--;
    if (reason && this.relay?.canInterject !== false) this.client.send(report(reason, { severity: 'FATAL' }));
    this.client.close();
    this.dialer.stop();
    this.relay?.stop();
    settings.logger?.debug({ connection: this.id }, 'closed');
  }

  private destroy(): void {
    this.end();
    this.client.destroy();
  }

  private logBug(error: unknown): void {
    this.owner.services.settings.logger?.error({ connection: this.id, err: error }, 'internal error');
  }
}

function shuttingDown(): PgError {
  return new PgError(SqlState.adminShutdown, 'terminating connection because pgmeta is shutting down');
}

function serverLost(): PgError {
  return new PgError(SqlState.connectionFailure, 'pgmeta lost its connection to the upstream server', {
    detail: 'The server closed the connection without saying why. It may have crashed or been killed.',
  });
}
