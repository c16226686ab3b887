import { delimiter } from 'node:path';
import { parseAddress } from '../proxy/net/address.js';
import { DEFAULTS, type ProxyOptions } from '../proxy/options.js';

const LOG_LEVELS = ['silent', 'error', 'warn', 'info', 'debug'] as const;
const IF_UNREACHABLE = ['exit', 'warn'] as const;

/** What flags, variables and the config file can set. Without an upstream, pgmeta runs the demo. */
export interface Settings extends Partial<Omit<ProxyOptions, 'logger'>> {
  readonly init?: readonly string[];
  readonly serverVersion?: number;
  readonly logLevel?: (typeof LOG_LEVELS)[number];
  readonly ifUnreachable?: (typeof IF_UNREACHABLE)[number];
}

export type SettingKey = keyof Settings;

/** A kind of value, read the same way from a flag, a variable or the config file. */
export interface Kind<Value> {
  readonly placeholder: string;
  /** Completes "must be". */
  readonly expected: string;
  /** Undefined for text that is not of this kind. */
  read(text: string): Value | undefined;
}

interface Setting<Value> {
  readonly kind: Kind<Value>;
  readonly summary: string;
  readonly default?: string | number;
}

function text(placeholder: string, expected: string, pattern = /./): Kind<string> {
  return { placeholder, expected, read: (value) => (pattern.test(value) ? value : undefined) };
}

function readAddress(value: string): string | undefined {
  try {
    parseAddress(value, 0, 'address');
    return value;
  } catch {
    return undefined;
  }
}

function oneOf<Word extends string>(words: readonly Word[]): Kind<Word> {
  return {
    placeholder: 'WORD',
    expected: `one of ${words.join(', ')}`,
    read: (value) => words.find((word) => word === value.toLowerCase()),
  };
}

/** `units` gives the factor for each suffix, in lower case. */
function quantity(units: Record<string, number>, allowed: (amount: number) => boolean): Kind<number>['read'] {
  const factors = new Map(Object.entries({ '': 1, ...units }));
  return (value) => {
    const [, digits, unit = ''] = /^(\d+(?:\.\d{1,2})?) ?([a-z]*)$/.exec(value.toLowerCase()) ?? [];
    const amount = Number(digits) * (factors.get(unit) ?? Number.NaN);
    return allowed(amount) ? amount : undefined;
  };
}

function seconds(expected: string, allowed: (amount: number) => boolean): Kind<number> {
  return { placeholder: 'TIME', expected, read: quantity({ s: 1, min: 60, h: 3600, d: 86_400 }, allowed) };
}

const isCount = (amount: number): boolean => Number.isSafeInteger(amount) && amount > 0;

export const FILE = text('FILE', 'the path of a file');
/** A flag is repeated for each file, and the config file has a list. A variable lists them as PATH does. */
export const FILES: Kind<readonly string[]> = {
  placeholder: 'FILE',
  expected: 'the path of a file, or a list of them',
  read: (value) => (value.split(delimiter).every(Boolean) ? value.split(delimiter) : undefined),
};
const ADDRESS: Kind<string> = { placeholder: 'HOST:PORT', expected: 'HOST:PORT', read: readAddress };
const COUNT: Kind<number> = { placeholder: 'N', expected: 'a whole number above 0', read: quantity({}, isCount) };
export const SWITCH: Kind<boolean> = {
  placeholder: 'on|off',
  expected: 'on or off',
  read: (value) => (/^(on|true|yes|1)$/i.test(value) ? true : /^(off|false|no|0)$/i.test(value) ? false : undefined),
};
const SIZE: Kind<number> = {
  placeholder: 'SIZE',
  expected: 'a size such as 1048576, 512kB, 256MB or 1GB',
  read: quantity({ kb: 2 ** 10, mb: 2 ** 20, gb: 2 ** 30 }, isCount),
};

/** Each setting is a flag, a PGMETA_* variable and a key of the config file. */
export const SETTINGS: { readonly [Key in SettingKey]-?: Setting<NonNullable<Settings[Key]>> } = {
  upstream: {
    kind: text('ADDRESS', 'HOST:PORT, a postgres:// URL or a socket directory'),
    summary: 'the server: HOST:PORT, a postgres:// URL or a socket directory',
  },
  ifUnreachable: {
    kind: oneOf(IF_UNREACHABLE),
    summary: 'if the server does not answer at start: exit, or warn and keep listening',
    default: 'exit',
  },
  init: { kind: FILES, summary: "SQL to run on the embedded server, in place of the demo's tables; may be repeated" },
  serverVersion: { kind: COUNT, summary: "the embedded server's major version", default: 18 },
  listen: {
    kind: ADDRESS,
    summary: 'where clients connect; port 0 picks a free one, a directory makes a Unix socket',
    default: DEFAULTS.listen,
  },
  http: {
    kind: { ...ADDRESS, expected: 'HOST:PORT or false', read: (value) => value !== 'false' && readAddress(value) },
    summary: 'where the grid, /healthz and /metrics are served',
    default: DEFAULTS.http,
  },
  httpUrl: {
    kind: text('URL', 'an http:// or https:// URL', /^https?:\/\//i),
    summary: 'the address to print in grid links, behind a port mapping',
  },
  tlsCert: { kind: FILE, summary: 'the PEM certificate with which to offer TLS to clients' },
  tlsKey: { kind: FILE, summary: 'its private key' },
  tag: {
    kind: text('WORD', 'one word', /^[a-z_]\w*$/i),
    summary: 'the word that tags a statement',
    default: DEFAULTS.tag,
  },
  functions: {
    kind: oneOf(['tagged', 'always']),
    summary: 'whether the functions need a tag: tagged, or always to call them with none',
    default: DEFAULTS.functions,
  },
  trace: { kind: SWITCH, summary: 'allow META TRACE; on by default with the embedded server' },
  keepEdits: {
    kind: seconds('a time above 0, such as 90s, 60min, 8h or 1d', (amount) => amount > 0),
    summary: 'time that a trace, or an edit that no connection holds, lasts unused',
    default: `${DEFAULTS.keepEdits / 60}min`,
  },
  maxEditRows: { kind: COUNT, summary: 'rows in an edit', default: DEFAULTS.maxEditRows },
  maxBytes: {
    kind: SIZE,
    summary: 'bytes in an edit, a tagged statement or a local answer',
    default: `${DEFAULTS.maxBytes / 2 ** 20}MB`,
  },
  maxMemory: {
    kind: SIZE,
    summary: "memory for all edits, traces and tagged statements together (default: half of Node's heap limit)",
  },
  maxConnections: { kind: COUNT, summary: 'client connections', default: DEFAULTS.maxConnections },
  loginTimeout: {
    kind: seconds('a time above 0, such as 60, 60s or 2min', (amount) => amount > 0),
    summary: 'seconds that a client has to log in',
    default: DEFAULTS.loginTimeout,
  },
  shutdownGrace: {
    kind: seconds('a time such as 0, 10s or 2min', (amount) => amount >= 0),
    summary: 'seconds that open transactions have to finish at shutdown',
    default: DEFAULTS.shutdownGrace,
  },
  logLevel: {
    kind: oneOf(LOG_LEVELS),
    summary: 'silent, error, warn, info, or debug to trace message types',
    default: 'info',
  },
};

export const SETTING_KEYS = Object.keys(SETTINGS) as readonly SettingKey[];

export function flagOf(key: string): string {
  return `--${key.replace(/[A-Z]/g, '-$&').toLowerCase()}`;
}

export function variableOf(key: string): string {
  return `PGMETA_${key.replace(/[A-Z]/g, '_$&').toUpperCase()}`;
}

/** One setting, from its text. `source` names the flag, variable or key for the error. */
export function readSetting(key: SettingKey, written: string, source: string): Settings {
  const { kind } = SETTINGS[key];
  const value = kind.read(written.trim());
  if (value === undefined) throw new Error(`${source} must be ${kind.expected}, not ${JSON.stringify(written)}`);
  return { [key]: value };
}
