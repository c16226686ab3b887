import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { EditSlot } from '../edit/slot.js';
import type { Budget } from '../sql/budget.js';
import { messageOf } from '../wire/error.js';
import { type Site, urlHost } from './access.js';
import type { Counters } from './counters.js';
import { Publication } from './publication.js';
import { HttpError, requireMethod, send, sendFailure, TEXT } from './respond.js';

export type { Counters };

export interface HttpOptions {
  readonly host: string;
  readonly port: number;
  /** The address to print, when the port is behind a port mapping. */
  readonly publicUrl: string | undefined;
  readonly budget: Budget;
  readonly counters: Readonly<Counters>;
  /** Rejects, with the reason, if the upstream does not answer. */
  checkUpstream(): Promise<void>;
  onError(error: unknown): void;
}

export interface HttpServer {
  /** Without a trailing slash. */
  readonly url: string;
  readonly port: number;
  /** Serves the slot's edit until it ends, and returns its address. */
  publish(slot: EditSlot): Promise<string>;
  close(): Promise<void>;
}

/** Serves health, metrics and the grid. What those need is loaded on first use, to keep start-up short. */
export async function startHttp(options: HttpOptions): Promise<HttpServer> {
  const { budget } = options;
  const publications = new Map<string, Publication>();
  const publicUrl = options.publicUrl === undefined ? undefined : new URL(options.publicUrl);
  const site: Site = { listenHost: options.host, publicUrl };

  async function route(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const [path] = (request.url ?? '').split('?');
    if (path === '/healthz') {
      requireMethod(request, 'GET');
      await options.checkUpstream().catch((error: unknown) => {
        throw new HttpError(503, `the upstream does not answer: ${messageOf(error)}`);
      });
      send(response, 200, TEXT, 'ok\n');
    } else if (path === '/metrics') {
      requireMethod(request, 'GET');
      const registry = (await import('./metrics.js')).metricsOf(options.counters);
      send(response, 200, registry.contentType, await registry.metrics());
    } else {
      await (await import('./grid.js')).serveGrid(request, response, { site, budget, publications });
    }
  }

  const server = createServer((request, response) => {
    route(request, response).catch((error: unknown) => {
      if (!(error instanceof HttpError)) options.onError(error);
      sendFailure(response, error);
    });
  });
  await once(server.listen(options.port, options.host), 'listening');
  server.on('error', options.onError);

  const { address, port } = server.address() as AddressInfo;
  const { origin, pathname } = publicUrl ?? new URL(`http://${reachableHost(address)}:${port}`);
  const url = origin + pathname.replace(/\/+$/, '');
  return {
    url,
    port,
    async publish(slot: EditSlot): Promise<string> {
      const publication: Publication = new Publication(slot, budget, () => publications.delete(publication.token));
      publications.set(publication.token, publication);
      return `${url}/edit/${publication.token}`;
    },
    close(): Promise<void> {
      return new Promise((resolve) => {
        server.close(() => resolve());
        server.closeAllConnections();
      });
    },
  };
}

/** A wildcard address can be bound but not visited. */
function reachableHost(address: string): string {
  return address === '0.0.0.0' || address === '::' ? 'localhost' : urlHost(address);
}
