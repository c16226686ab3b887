import { isIPv6 } from 'node:net';
import { join } from 'node:path';

/** As in libpq, a host that starts with a slash is the directory of a Unix socket. */
export interface Address {
  readonly host: string;
  readonly port: number;
}

export function isSocketDirectory({ host }: Address): boolean {
  return host.startsWith('/');
}

/** Reads `HOST:PORT`, `[IPV6]:PORT`, `HOST`, `PORT` or `/DIRECTORY[:PORT]`. `setting` names it in errors. */
export function parseAddress(text: string, defaultPort: number, setting: string): Address {
  const parts = /^(?:\[(?<ipv6>.+)\]|(?<name>\/.*?|[\w.-]*?))(?:(?:^|:)(?<port>\d+))?$/.exec(text)?.groups;
  const port = parts?.port === undefined ? defaultPort : Number(parts.port);
  if (!parts || text === '' || port > 65_535) {
    throw new Error(`${setting} must be HOST:PORT with a port up to 65535, not "${text}"`);
  }
  return { host: parts.ipv6 ?? (parts.name || '127.0.0.1'), port };
}

export function formatAddress({ host, port }: Address): string {
  return `${isIPv6(host) ? `[${host}]` : host}:${port}`;
}

/** The form that `net.connect` and `server.listen` take. */
export function endpointOf(address: Address): Address | { readonly path: string } {
  const { host, port } = address;
  return isSocketDirectory(address) ? { path: join(host, `.s.PGSQL.${port}`) } : { host, port };
}

/** Where a client on this machine reaches something that listens at this address, which may be every interface. */
export function reachable({ host, port }: Address): Address {
  return { host: host === '0.0.0.0' ? '127.0.0.1' : host === '::' ? '::1' : host, port };
}

export function isLoopback(address: Address): boolean {
  return isSocketDirectory(address) || address.host === '::1' || /^(::ffff:)?127\./.test(address.host);
}
