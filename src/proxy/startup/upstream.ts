import { isIP } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { type Address, formatAddress, isSocketDirectory, parseAddress } from '../net/address.js';
import { type Conninfo, choiceOf, fromVariables, labelOf, type Parameter, SECURITY } from './conninfo/parameters.js';
import { readService } from './conninfo/service-file.js';
import { isConninfo, readConninfo, urlOf } from './conninfo/text.js';
import { clientTlsOptions, SSL_MODES, type SslMode } from './tls.js';

export const DEFAULT_PORT = 5432;

/** The server behind the proxy, and how to secure the way to it. */
export interface Upstream {
  readonly address: Address;
  readonly sslMode: SslMode;
  /** Whether TLS starts at once, with no SSLRequest. */
  readonly directTls: boolean;
  readonly channelBinding: 'prefer' | 'disable' | 'require';
  readonly tls: ConnectionOptions;
}

/** Demands that the proxy cannot meet. To ignore one would be to connect with weaker checks than were asked for. */
const UNSUPPORTED: Partial<Record<Parameter, RegExp>> = {
  gssencmode: /^(?!(disable|prefer)$)./,
  require_auth: /./,
  requirepeer: /./,
  sslcertmode: /^require$/,
  sslkeylogfile: /./,
  target_session_attrs: /^(?!(any|prefer-standby)$)./,
};

/**
 * Takes an address, or libpq's URL or `name=value` pairs. Security parameters that it leaves out come from their
 * variables, as in libpq. The variables that name a server do not apply, and nor does a user, password or database.
 */
export async function parseUpstream(text: string): Promise<Upstream> {
  const given = isConninfo(text) ? readConninfo(text, 'upstream') : conninfoOf(text);
  const service = given.service ? readService(given.service, process.env) : {};
  const conninfo = { ...fromVariables(SECURITY, process.env), ...service, ...given };
  for (const [name, pattern] of Object.entries(UNSUPPORTED) as [Parameter, RegExp][]) {
    const value = conninfo[name] ?? '';
    if (pattern.test(value))
      throw new Error(`${labelOf(name)} is "${value}", which pgmeta cannot honour; leave it out`);
  }

  const address = addressOf(conninfo);
  const asked = sslModeOf(conninfo);
  const directTls = choiceOf(conninfo, 'sslnegotiation', ['postgres', 'direct']) === 'direct';
  if (directTls && allowsPlainText(asked)) {
    throw new Error(`${labelOf('sslnegotiation')} is "direct", which needs sslmode=require or a stronger one`);
  }
  // As in libpq, a Unix socket has no TLS.
  const sslMode = isSocketDirectory(address) ? 'disable' : asked;
  return {
    address,
    sslMode,
    directTls,
    channelBinding: choiceOf(conninfo, 'channel_binding', ['prefer', 'disable', 'require']),
    tls: sslMode === 'disable' ? {} : await clientTlsOptions(conninfo, sslMode, conninfo.host || address.host),
  };
}

export function allowsPlainText(sslMode: SslMode): boolean {
  return sslMode === 'disable' || sslMode === 'allow' || sslMode === 'prefer';
}

/** The upstream for a server with no TLS. It gives every security parameter, so that no variable applies. */
export function plainUpstream(address: Address): string {
  return urlOf(address, { ...Object.fromEntries(Object.keys(SECURITY).map((name) => [name, ''])), sslmode: 'disable' });
}

function conninfoOf(address: string): Conninfo {
  const { host, port } = parseAddress(address, DEFAULT_PORT, 'upstream');
  return { host, port: String(port) };
}

export function addressOf({ hostaddr, host, port }: Conninfo): Address {
  if (host?.includes(',')) throw new Error(`only one host is supported, not "${host}"`);
  if (hostaddr && !isIP(hostaddr)) throw new Error(`${labelOf('hostaddr')} must be an IP address, not "${hostaddr}"`);
  if (port && !/^\d+$/.test(port)) throw new Error(`the port must be a number, not "${port}"`);
  const address = { host: hostaddr || host || 'localhost', port: Number(port || DEFAULT_PORT) };
  return parseAddress(formatAddress(address), DEFAULT_PORT, 'upstream');
}

function sslModeOf({ sslmode, sslrootcert }: Conninfo): SslMode {
  // An empty one is refused, as in libpq: it may be a demand that a script has lost.
  const asked = sslmode ?? (sslrootcert === 'system' ? 'verify-full' : 'prefer');
  const sslMode = SSL_MODES.find((mode) => mode === asked);
  if (!sslMode) throw new Error(`${labelOf('sslmode')} must be one of ${SSL_MODES.join(', ')}, not "${asked}"`);
  if (sslrootcert === 'system' && sslMode !== 'verify-full') {
    throw new Error(
      'sslrootcert=system needs sslmode=verify-full, since anyone can get a certificate from those roots',
    );
  }
  return sslMode;
}
