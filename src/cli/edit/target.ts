import { existsSync } from 'node:fs';
import { userInfo } from 'node:os';
import { parse } from 'pg-connection-string';
import { formatAddress, isSocketDirectory } from '../../proxy/net/address.js';

/** The server and the login, found as libpq finds them. */
export interface Target {
  readonly host: string;
  readonly port: string;
  readonly user: string;
  readonly database: string;
  readonly password: string | undefined;
  readonly options: string | undefined;
  readonly applicationName: string;
  /** In seconds; 0 leaves it to the proxy's own limit. */
  readonly connectTimeout: number;
  /** The server and its TLS parameters, for `startProxy`. */
  readonly upstream: string;
}

const TLS_PARAMETERS = ['sslmode', 'sslrootcert', 'sslcert', 'sslkey'] as const;

/** The connection parameters that are honoured, each with its variable. */
const VARIABLES = {
  host: 'PGHOST',
  port: 'PGPORT',
  user: 'PGUSER',
  dbname: 'PGDATABASE',
  password: 'PGPASSWORD',
  options: 'PGOPTIONS',
  application_name: 'PGAPPNAME',
  connect_timeout: 'PGCONNECT_TIMEOUT',
  sslmode: 'PGSSLMODE',
  sslrootcert: 'PGSSLROOTCERT',
  sslcert: 'PGSSLCERT',
  sslkey: 'PGSSLKEY',
} as const;

/** To ignore one of these would mean editing another server than psql does, or with weaker checks. */
const UNSUPPORTED_VARIABLES: Readonly<Record<string, RegExp>> = {
  PGSERVICE: /./,
  PGHOSTADDR: /./,
  PGREQUIREAUTH: /./,
  PGREQUIREPEER: /./,
  PGCHANNELBINDING: /^require$/,
  PGGSSENCMODE: /^require$/,
};

/** Where Debian's and PostgreSQL's own builds put the socket. */
export const SOCKET_DIRECTORIES = ['/var/run/postgresql', '/tmp'];

export function findTarget(dbname: string | undefined, environment: NodeJS.ProcessEnv): Target {
  for (const [name, pattern] of Object.entries(UNSUPPORTED_VARIABLES)) {
    if (pattern.test(environment[name] ?? '')) throw new Error(`${name} is not supported; unset it, and use -d URL`);
  }
  const given = parametersOf(dbname ?? '');
  const get = (name: keyof typeof VARIABLES): string | undefined =>
    given[name] || environment[VARIABLES[name]] || undefined;

  const port = get('port') ?? '5432';
  const host = get('host') ?? SOCKET_DIRECTORIES.find((path) => existsSync(`${path}/.s.PGSQL.${port}`)) ?? 'localhost';
  if (host.includes(',')) throw new Error(`only one host is supported, not "${host}"`);
  if (!/^\d+$/.test(port)) throw new Error(`the port must be a number, not "${port}"`);
  const user = get('user') ?? userInfo().username;
  const tls = TLS_PARAMETERS.flatMap((name) => (get(name) ? `${name}=${encodeURIComponent(get(name) ?? '')}` : []));
  const address = { host, port: Number(port) };
  return {
    host,
    port,
    user,
    database: get('dbname') ?? user,
    password: get('password'),
    options: get('options'),
    applicationName: get('application_name') ?? 'pgmeta edit',
    connectTimeout: Number(get('connect_timeout')) || 0,
    upstream: isSocketDirectory(address)
      ? formatAddress(address)
      : `postgres://${formatAddress(address)}?${tls.join('&')}`,
  };
}

function parametersOf(dbname: string): Readonly<Record<string, string | null | undefined>> {
  if (!/^postgres(ql)?:\/\//.test(dbname)) {
    if (/=|:\/\//.test(dbname)) throw new Error('-d takes a postgres:// URL or the name of a database');
    return { dbname };
  }
  // The library would read the TLS files and give sslmode a meaning of its own, so it gets no query string.
  const [address = '', query = ''] = dbname.split(/\?(.*)/s);
  const parameters = Object.fromEntries(new URLSearchParams(query.replaceAll('+', '%2B')));
  try {
    const { host, port, user, password, database } = parse(address);
    if (Object.keys(parameters).every((name) => Object.hasOwn(VARIABLES, name))) {
      return { host, port, user, password, dbname: database, ...parameters };
    }
  } catch {
    throw new Error('the URL after -d is malformed; percent-encode any special characters in its password');
  }
  throw new Error(`the URL after -d can have only these parameters: ${Object.keys(VARIABLES).join(', ')}`);
}
