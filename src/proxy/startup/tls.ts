import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { ConnectionOptions, SecureContext, SecureContextOptions } from 'node:tls';
import { messageOf } from '../../wire/error.js';
import { type Conninfo, choiceOf, labelOf } from './conninfo/parameters.js';

export const SSL_MODES = ['prefer', 'disable', 'allow', 'require', 'verify-ca', 'verify-full'] as const;
export type SslMode = (typeof SSL_MODES)[number];

export const ALPN_PROTOCOL = 'postgresql';

/** Undefined if no file is named. */
export async function loadSecureContext(
  paths: Partial<Record<'ca' | 'cert' | 'key', string | undefined>>,
  options: SecureContextOptions = {},
): Promise<SecureContext | undefined> {
  const named = Object.entries(paths).flatMap(([role, path]) => (path ? [{ role, path }] : []));
  if (named.length === 0 && !options.crl) return undefined;
  const { createSecureContext } = await import('node:tls');
  try {
    const files: SecureContextOptions = Object.fromEntries(named.map(({ role, path }) => [role, readFileSync(path)]));
    return createSecureContext({ ...options, ...files });
  } catch (error) {
    throw new Error(`cannot load ${named.map(({ path }) => path).join(' and ')} for TLS: ${messageOf(error)}`);
  }
}

/** What libpq would ask of TLS with the server of this name, as options of `tls.connect`. */
export async function clientTlsOptions(conninfo: Conninfo, sslMode: SslMode, host: string): Promise<ConnectionOptions> {
  const root = conninfo.sslrootcert || personalFile('root.crt');
  if (!root && (sslMode.startsWith('verify') || conninfo.sslcrl || conninfo.sslcrldir)) {
    const needy = sslMode.startsWith('verify') ? `sslmode=${sslMode}` : 'a revocation list';
    throw new Error(`${needy} needs a root certificate: add sslrootcert=FILE or sslrootcert=system`);
  }
  const sendsCertificate = choiceOf(conninfo, 'sslcertmode', ['allow', 'disable']) === 'allow';
  const cert = sendsCertificate ? conninfo.sslcert || personalFile('postgresql.crt') : undefined;
  const key = cert && (conninfo.sslkey || personalPath('postgresql.key'));
  const versions = protocolVersions(conninfo);
  const secureContext = await loadSecureContext(
    { ca: root === 'system' ? undefined : root, cert, key },
    { ...versions, passphrase: conninfo.sslpassword, crl: root ? revocationLists(conninfo) : undefined },
  );
  return {
    ...versions,
    secureContext,
    servername: choiceOf(conninfo, 'sslsni', ['1', '0']) === '1' && !isIP(host) ? host : '',
    ALPNProtocols: [ALPN_PROTOCOL],
    // As in libpq, a root certificate has the chain checked in every mode.
    rejectUnauthorized: Boolean(root),
    checkServerIdentity: sslMode === 'verify-full' ? await nameCheck(host) : (): undefined => undefined,
  };
}

function personalPath(name: string): string {
  return join(homedir(), '.postgresql', name);
}

function personalFile(name: string): string | undefined {
  return [personalPath(name)].find(existsSync);
}

function protocolVersions(conninfo: Conninfo): SecureContextOptions {
  const minVersion = choiceOf(conninfo, 'ssl_min_protocol_version', ['TLSv1.2', 'TLSv1', 'TLSv1.1', 'TLSv1.3']);
  const maxVersion = choiceOf(conninfo, 'ssl_max_protocol_version', ['TLSv1.3', 'TLSv1', 'TLSv1.1', 'TLSv1.2']);
  if (minVersion > maxVersion) throw new Error('ssl_min_protocol_version is above ssl_max_protocol_version');
  return { minVersion, maxVersion };
}

/** Each list apart, since Node reads only the first in a text. libpq skips a list that it cannot load; this refuses. */
function revocationLists({ sslcrl, sslcrldir }: Conninfo): string[] | undefined {
  const file = sslcrl || (sslcrldir ? undefined : personalFile('root.crl'));
  if (!file && !sslcrldir) return undefined;
  try {
    // The names that `openssl rehash` gives.
    const hashed = sslcrldir ? readdirSync(sslcrldir).filter((name) => /\.r\d+$/.test(name)) : [];
    const paths = [...(file ? [file] : []), ...hashed.map((name) => join(sslcrldir ?? '', name))];
    if (paths.length === 0) throw new Error(`${sslcrldir} holds none that "openssl rehash" has named`);
    return paths.flatMap((path) => {
      const lists = readFileSync(path, 'latin1').match(/-----BEGIN X509 CRL-----.*?-----END X509 CRL-----/gs);
      if (!lists) throw new Error(`${path} holds none in PEM form`);
      return lists;
    });
  } catch (error) {
    throw new Error(
      `cannot load the revocation list of ${labelOf(file ? 'sslcrl' : 'sslcrldir')}: ${messageOf(error)}`,
    );
  }
}

/** libpq's rule, which Node's differs from: the common name counts if no alternative name is of the host's kind. */
async function nameCheck(host: string): Promise<ConnectionOptions['checkServerIdentity']> {
  const { X509Certificate } = await import('node:crypto');
  return (_, { raw }) => {
    const certificate = new X509Certificate(raw);
    const kind = isIP(host) ? 'IP Address:' : 'DNS:';
    const hasKind = certificate.subjectAltName?.split(', ').some((name) => name.startsWith(kind));
    const named =
      (isIP(host) && certificate.checkIP(host)) ||
      certificate.checkHost(host, { subject: hasKind ? 'never' : 'always', partialWildcards: false });
    return named ? undefined : new Error(`its certificate is not for the host "${host}"`);
  };
}
