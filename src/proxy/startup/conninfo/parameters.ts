import { closestWord } from '../../../sql/suggest.js';

// libpq's connection parameters, each with the variable that stands in for it, if it has one.

/** How the way to the server is secured. */
export const SECURITY = {
  sslmode: 'PGSSLMODE',
  sslnegotiation: 'PGSSLNEGOTIATION',
  sslrootcert: 'PGSSLROOTCERT',
  sslcrl: 'PGSSLCRL',
  sslcrldir: 'PGSSLCRLDIR',
  sslcert: 'PGSSLCERT',
  sslkey: 'PGSSLKEY',
  sslpassword: '',
  sslcertmode: 'PGSSLCERTMODE',
  sslsni: 'PGSSLSNI',
  sslkeylogfile: '',
  ssl_min_protocol_version: 'PGSSLMINPROTOCOLVERSION',
  ssl_max_protocol_version: 'PGSSLMAXPROTOCOLVERSION',
  channel_binding: 'PGCHANNELBINDING',
  gssencmode: 'PGGSSENCMODE',
  require_auth: 'PGREQUIREAUTH',
  requirepeer: 'PGREQUIREPEER',
} as const;

/** Which server it is. */
export const SERVER = {
  service: 'PGSERVICE',
  host: 'PGHOST',
  hostaddr: 'PGHOSTADDR',
  port: 'PGPORT',
  target_session_attrs: 'PGTARGETSESSIONATTRS',
} as const;

/** Who logs in. The proxy has no use for these, since each client logs in as itself. */
export const LOGIN = {
  user: 'PGUSER',
  dbname: 'PGDATABASE',
  password: 'PGPASSWORD',
  passfile: 'PGPASSFILE',
  options: 'PGOPTIONS',
  application_name: 'PGAPPNAME',
  connect_timeout: 'PGCONNECT_TIMEOUT',
} as const;

/** These change neither which server is reached nor how safely, so they are accepted and not used. */
const UNUSED = [
  'client_encoding',
  'fallback_application_name',
  'gssdelegation',
  'gsslib',
  'keepalives',
  'keepalives_count',
  'keepalives_idle',
  'keepalives_interval',
  'krbsrvname',
  'load_balance_hosts',
  'max_protocol_version',
  'min_protocol_version',
  'replication',
  'sslcompression',
  'tcp_user_timeout',
];

const VARIABLES = { ...SECURITY, ...SERVER, ...LOGIN };

export type Parameter = keyof typeof VARIABLES;

/** As in libpq, an empty value asks for the default, and keeps the variable from applying. */
export type Conninfo = { readonly [Name in Parameter]?: string };

/** As in libpq, the last of a repeated name counts. */
export function toConninfo(pairs: readonly (readonly [name: string, value: string])[]): Conninfo {
  return Object.fromEntries(
    pairs.flatMap(([name, value]) => {
      if (name === 'ssl' && value === 'true') return [['sslmode', 'require']];
      if (name === 'requiressl') return [['sslmode', value.startsWith('1') ? 'require' : 'prefer']];
      if (Object.hasOwn(VARIABLES, name)) return [[name, value]];
      if (UNUSED.includes(name)) return [];
      throw unknownParameter(name);
    }),
  );
}

function unknownParameter(name: string): Error {
  if (name === 'ssl') return new Error('the connection parameter ssl can only be "true"; use sslmode');
  // What is not a plain word may be part of a password.
  if (!/^[\w -]+$/.test(name)) return new Error('a connection parameter is unknown; percent-encode any password');
  const meant = closestWord(name, [...Object.keys(VARIABLES), ...UNUSED]);
  return new Error(`unknown connection parameter "${name}"; ${meant ? `did you mean "${meant}"?` : 'leave it out'}`);
}

/** What the variables of these parameters say. An empty variable is not set. */
export function fromVariables(parameters: Conninfo, environment: NodeJS.ProcessEnv): Conninfo {
  const set = Object.entries(parameters).filter(([, variable]) => environment[variable]);
  return {
    ...('sslmode' in parameters && environment.PGREQUIRESSL?.startsWith('1') && { sslmode: 'require' }),
    ...Object.fromEntries(set.map(([name, variable]) => [name, environment[variable]])),
  };
}

/** One of a parameter's values. The first is its default. */
export function choiceOf<const Word extends string>(
  conninfo: Conninfo,
  name: Parameter,
  words: readonly [Word, ...Word[]],
): Word {
  const value = conninfo[name] || words[0];
  const word = words.find((candidate) => candidate.toLowerCase() === value.toLowerCase());
  if (word === undefined) throw new Error(`${labelOf(name)} must be one of ${words.join(', ')}, not "${value}"`);
  return word;
}

/** Names a parameter in an error, with its variable if that is set and so may be the source. */
export function labelOf(name: Parameter): string {
  return process.env[VARIABLES[name]] ? `${name} (or ${VARIABLES[name]})` : name;
}
