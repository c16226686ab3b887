import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { SecureContext, SecureContextOptions } from 'node:tls';
import { messageOf } from '../../wire/error.js';
import { type Address, isSocketDirectory, parseAddress } from '../net/address.js';

const SSL_MODES = ['disable', 'prefer', 'require', 'verify-ca', 'verify-full'] as const;
const DEFAULT_PORT = 5432;

/** The server behind the proxy, and how to secure the way to it. */
export interface Upstream {
  readonly address: Address;
  readonly sslMode: (typeof SSL_MODES)[number];
  /** Undefined where the defaults will do. */
  readonly secureContext: SecureContext | undefined;
}

/** Takes an address, or a URL with libpq's SSL parameters. A URL's user, password and database are not used. */
export async function parseUpstream(text: string): Promise<Upstream> {
  const { address, parameters } = text.includes('://')
    ? parseUrl(text)
    : { address: parseAddress(text, DEFAULT_PORT, 'upstream'), parameters: new URLSearchParams() };

  const rootCertificate = parameters.get('sslrootcert');
  const asked = parameters.get('sslmode') ?? (rootCertificate === 'system' ? 'verify-full' : 'prefer');
  const sslMode = SSL_MODES.find((mode) => mode === asked);
  if (!sslMode) throw new Error(`sslmode must be one of ${SSL_MODES.join(', ')}, not "${asked}"`);
  if (rootCertificate === 'system' && sslMode !== 'verify-full') {
    throw new Error(
      'sslrootcert=system needs sslmode=verify-full, since anyone can get a certificate from those roots',
    );
  }
  if (sslMode === 'disable' || isSocketDirectory(address))
    return { address, sslMode: 'disable', secureContext: undefined };

  const defaultRoot = join(homedir(), '.postgresql', 'root.crt');
  const root = rootCertificate ?? (existsSync(defaultRoot) ? defaultRoot : null);
  if (root === null && sslMode.startsWith('verify')) {
    throw new Error(
      `sslmode=${sslMode} needs a root certificate: add sslrootcert=FILE or sslrootcert=system to the URL`,
    );
  }
  const files = { ca: root === 'system' ? null : root, cert: parameters.get('sslcert'), key: parameters.get('sslkey') };
  return {
    address,
    // As in libpq, a root certificate makes "require" check the chain.
    sslMode: sslMode === 'require' && root !== null ? 'verify-ca' : sslMode,
    secureContext: await loadSecureContext(files),
  };
}

function parseUrl(text: string): { address: Address; parameters: URLSearchParams } {
  // libpq allows a user with no host, which the URL standard does not.
  const bare = text.replace(/(?<=:\/\/)[^/?]*@/, '');
  const url = URL.canParse(bare) ? new URL(bare) : undefined;
  // The text is not shown, as it may hold a password.
  if (!url || !['postgres:', 'postgresql:'].includes(url.protocol)) {
    throw new Error('upstream is not a valid URL of the form postgres://HOST:PORT');
  }
  const { searchParams: parameters } = url;
  const host = parameters.get('host') ?? (decodeURIComponent(url.hostname) || 'localhost');
  const port = parameters.get('port') ?? (url.port || DEFAULT_PORT);
  const bracketed = host.includes(':') && !/^[[/]/.test(host) ? `[${host}]` : host;
  return { address: parseAddress(`${bracketed}:${port}`, DEFAULT_PORT, 'upstream'), parameters };
}

/** Undefined if no file is named. */
export async function loadSecureContext(
  paths: Partial<Record<'ca' | 'cert' | 'key', string | null>>,
): Promise<SecureContext | undefined> {
  const named = Object.entries(paths).flatMap(([role, path]) => (path ? [{ role, path }] : []));
  if (named.length === 0) return undefined;
  const { createSecureContext } = await import('node:tls');
  try {
    const files: SecureContextOptions = Object.fromEntries(named.map(({ role, path }) => [role, readFileSync(path)]));
    return createSecureContext(files);
  } catch (error) {
    throw new Error(`cannot load ${named.map(({ path }) => path).join(' and ')} for TLS: ${messageOf(error)}`);
  }
}
