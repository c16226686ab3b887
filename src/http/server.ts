import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { type AddressInfo, isIPv6 } from 'node:net';
import type { EditSlot } from '../edit/slot.js';
import { messageOf } from '../wire/error.js';
import type { Counters } from './counters.js';
import { HttpError, requireMethod, send, sendFailure, TEXT } from './respond.js';

export type { Counters };

export interface HttpOptions {
  readonly host: string;
  readonly port: number;
  /** The address to print, when the port is behind a port mapping. */
  readonly publicUrl: string | undefined;
  readonly counters: Readonly<Counters>;
  /** Rejects, with the reason, if the upstream does not answer. */
  checkUpstream(): Promise<void>;
  onError(error: unknown): void;
}

export interface HttpServer {
  /** Without a trailing slash. */
  readonly url: string;
  readonly port: number;
  /** Serves the slot's open edit until that edit ends, and returns its address. */
  publish(slot: EditSlot): Promise<string>;
  close(): Promise<void>;
}

/** Serves health, metrics and the grid. What those need is loaded on first use, to keep start-up short. */
export async function startHttp(options: HttpOptions): Promise<HttpServer> {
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
      throw new HttpError(404, 'not found');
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
  const url = options.publicUrl?.replace(/\/+$/, '') ?? `http://${reachableHost(address)}:${port}`;
  return {
    url,
    port,
    publish: async () => url,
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
  if (address === '0.0.0.0' || address === '::') return 'localhost';
  return isIPv6(address) ? `[${address}]` : address;
}
