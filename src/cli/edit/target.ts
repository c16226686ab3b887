import { existsSync } from 'node:fs';
import { userInfo } from 'node:os';
import { type Conninfo, fromVariables, LOGIN, SECURITY, SERVER } from '../../proxy/startup/conninfo/parameters.js';
import { readService } from '../../proxy/startup/conninfo/service-file.js';
import { isConninfo, readConninfo, urlOf } from '../../proxy/startup/conninfo/text.js';
import { addressOf, DEFAULT_PORT } from '../../proxy/startup/upstream.js';

/** psql's flags. `dbname` may be a URL, or `name=value` pairs. */
export interface TargetFlags {
  readonly dbname?: string | undefined;
  readonly host?: string | undefined;
  readonly port?: string | undefined;
  readonly username?: string | undefined;
}

/** The server and the login, found as libpq finds them. */
export interface Target {
  readonly host: string;
  readonly port: string;
  readonly user: string;
  readonly database: string;
  readonly password: string | undefined;
  readonly passwordFile: string | undefined;
  readonly options: string | undefined;
  readonly applicationName: string;
  /** In seconds; 0 leaves it to the proxy's own limit. */
  readonly connectTimeout: number;
  /** The server and its TLS parameters, for `startProxy`. */
  readonly upstream: string;
}

const FOR_PROXY = ['hostaddr', 'target_session_attrs'];

/** Where Debian's and PostgreSQL's own builds put the socket. */
export const SOCKET_DIRECTORIES = ['/var/run/postgresql', '/tmp'];

/** As in psql, a connection string beats the flags, which beat the service, which beats the variables. */
export function findTarget(flags: TargetFlags, environment: NodeJS.ProcessEnv = process.env): Target {
  const given = conninfoOf(flags);
  const variables = fromVariables({ ...SECURITY, ...SERVER, ...LOGIN }, environment);
  const service = given.service ?? variables.service;
  const conninfo = { ...variables, ...(service ? readService(service, environment) : {}), ...given };

  const port = conninfo.port || String(DEFAULT_PORT);
  const socket = SOCKET_DIRECTORIES.find((path) => existsSync(`${path}/.s.PGSQL.${port}`));
  const host = conninfo.host || conninfo.hostaddr || (socket ?? 'localhost');
  const user = conninfo.user || userInfo().username;
  const forProxy = Object.entries(conninfo).filter(([name]) => name in SECURITY || FOR_PROXY.includes(name));
  return {
    host,
    port,
    user,
    database: conninfo.dbname || user,
    password: conninfo.password || undefined,
    passwordFile: conninfo.passfile || undefined,
    options: conninfo.options || undefined,
    applicationName: conninfo.application_name || 'pgmeta edit',
    connectTimeout: Number(conninfo.connect_timeout) || 0,
    upstream: urlOf(addressOf({ host, port }), Object.fromEntries(forProxy)),
  };
}

function conninfoOf({ dbname = '', host, port, username }: TargetFlags): Conninfo {
  const flags = { host, port, user: username, dbname: isConninfo(dbname) ? undefined : dbname };
  const set = Object.fromEntries(Object.entries(flags).filter(([, value]) => value));
  return isConninfo(dbname) ? { ...set, ...readConninfo(dbname, 'the text after -d') } : set;
}
