import { once } from 'node:events';
import { createServer, type Server, type Socket } from 'node:net';
import { setImmediate } from 'node:timers/promises';
import { Connection, type ConnectionOwner } from './connection.js';
import { type Address, endpointOf } from './net/address.js';
import { Link } from './net/link.js';
import type { Services } from './services.js';
import { withDialer } from './startup/dial.js';
import type { Tagging } from './tagged/interceptor.js';

/** Sockets beyond the limit on connections, for cancel requests and for telling a client that it is one too many. */
const SPARE_SOCKETS = 1024;

/** Accepts clients, and holds their connections until they close. */
export class Listener implements ConnectionOwner {
  readonly services: Services;
  private readonly server: Server;
  private readonly connections = new Set<Connection>();
  private loadedTagging: Promise<Tagging> | undefined;
  private accepted = 0;
  private onEmpty: (() => void) | undefined;

  constructor(services: Services) {
    this.services = services;
    this.server = createServer({ pauseOnConnect: true, allowHalfOpen: true }, (socket) => this.accept(socket));
  }

  /** Returns the address that was bound. */
  async listen(): Promise<Address> {
    const { listen, logger } = this.services.settings;
    await once(this.server.listen({ ...endpointOf(listen), backlog: 4096 }), 'listening');
    this.server.on('error', (error) => logger?.error({ err: error }, 'cannot accept a connection'));
    const bound = this.server.address();
    return typeof bound === 'object' && bound ? { host: bound.address, port: bound.port } : listen;
  }

  /** Most of the program's code is behind this, so it is loaded by the first login and not at start-up. */
  tagging(): Promise<Tagging> {
    this.loadedTagging ??= import('./tagged/interceptor.js').then(({ createTagging }) => createTagging(this.services));
    return this.loadedTagging;
  }

  noteCancel(key: Buffer): void {
    for (const connection of this.connections) connection.noteCancel(key);
  }

  closed(connection: Connection): void {
    this.connections.delete(connection);
    if (this.connections.size === 0) this.onEmpty?.();
  }

  async close(): Promise<void> {
    const { shutdownGrace, upstream } = this.services.settings;
    const stopped = new Promise((resolve) => this.server.close(resolve));
    // A pool's `end` returns before its Terminates are read, and an error sent meanwhile would crash its program.
    await setImmediate().then(() => setImmediate());
    const cancels: Promise<void>[] = [];
    const deadline = setTimeout(() => {
      for (const connection of this.connections) {
        // The server would not notice a closed socket until its statement was done.
        const key = connection.busyKey;
        if (key) cancels.push(withDialer(upstream, (dialer) => dialer.cancel(key)).catch(() => {}));
        connection.terminate();
      }
    }, shutdownGrace * 1000);
    await new Promise<void>((resolve) => {
      this.onEmpty = resolve;
      if (this.connections.size === 0) resolve();
      for (const connection of this.connections) connection.drain();
    });
    clearTimeout(deadline);
    await Promise.all([stopped, ...cancels]);
  }

  private accept(socket: Socket): void {
    if (this.connections.size >= this.services.settings.maxConnections + SPARE_SOCKETS) socket.destroy();
    else this.connections.add(new Connection(++this.accepted, Link.accept(socket), this));
  }
}
