import type { IncomingMessage } from 'node:http';
import { isIPv6 } from 'node:net';
import { HttpError } from './respond.js';

const LOOPBACK = ['localhost', '127.0.0.1', '[::1]'];

/** The addresses under which the grid was told to live. */
export interface Site {
  readonly listenHost: string;
  readonly publicUrl: URL | undefined;
}

/**
 * Refuses a request that another site made, or that came under another site's name, as it does after
 * DNS rebinding. The port in Host is free, since tunnels and port mappings change it.
 */
export function requireOwnSite({ headers, socket }: IncomingMessage, { listenHost, publicUrl }: Site): void {
  const visited = `http://${headers.host ?? ''}`;
  const arrivedAt = socket.localAddress?.replace(/^::ffff:/, '') ?? listenHost;
  const ownNames = [...LOOPBACK, urlHost(listenHost).toLowerCase(), urlHost(arrivedAt), publicUrl?.hostname];
  if (!URL.canParse(visited) || !ownNames.includes(new URL(visited).hostname)) {
    throw new HttpError(403, 'pgmeta does not serve the grid under this host name. --http-url names one to accept.');
  }
  if (headers.origin !== undefined && ![new URL(visited).origin, publicUrl?.origin].includes(headers.origin)) {
    throw new HttpError(403, 'pgmeta takes no requests from other sites.');
  }
}

export function urlHost(address: string): string {
  return isIPv6(address) ? `[${address}]` : address;
}
