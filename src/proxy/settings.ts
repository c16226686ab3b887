import type { SecureContext } from 'node:tls';
import { getHeapStatistics } from 'node:v8';
import type { Limits } from '../sql/budget.js';
import { type Address, parseAddress } from './net/address.js';
import { DEFAULTS, type ProxyLogger, type ProxyOptions } from './options.js';
import { loadSecureContext } from './startup/tls.js';
import { parseUpstream, type Upstream } from './startup/upstream.js';

/** `ProxyOptions`, checked and with the defaults filled in. */
export interface Settings extends Limits {
  readonly upstream: Upstream;
  readonly listen: Address;
  readonly http: Address | undefined;
  readonly httpUrl: string | undefined;
  readonly secureContext: SecureContext | undefined;
  readonly tag: string;
  readonly functions: 'tagged' | 'always';
  readonly trace: boolean;
  readonly keepEdits: number;
  readonly maxConnections: number;
  readonly loginTimeout: number;
  readonly shutdownGrace: number;
  readonly logger: ProxyLogger | undefined;
}

/** The longest that `setTimeout` can wait. */
const MAX_SECONDS = Math.floor(0x7fffffff / 1000);

/** Rejects with a message of one line that names the option at fault. */
export async function resolveSettings(options: ProxyOptions): Promise<Settings> {
  const { upstream, listen = DEFAULTS.listen, http = DEFAULTS.http, httpUrl, tag = DEFAULTS.tag } = options;
  if (typeof upstream !== 'string') throw new Error('upstream is required, as HOST:PORT or a postgres:// URL');
  if (!/^[a-z_]\w*$/i.test(tag)) throw new Error(`tag must be one word of ASCII letters, digits and "_", not "${tag}"`);
  if (!options.tlsCert !== !options.tlsKey) throw new Error('tlsCert and tlsKey (--tls-cert, --tls-key) go together');
  if (httpUrl !== undefined && !(/^https?:\/\//.test(httpUrl) && URL.canParse(httpUrl))) {
    throw new Error(`httpUrl must be an http:// or https:// URL, not "${httpUrl}"`);
  }
  const { functions = DEFAULTS.functions, trace = false } = options;
  if (functions !== 'tagged' && functions !== 'always') {
    throw new Error(`functions must be "tagged" or "always", not "${functions}"`);
  }
  if (typeof trace !== 'boolean') throw new Error(`trace must be true or false, not ${JSON.stringify(trace)}`);

  const defaults = { ...DEFAULTS, maxMemory: Math.floor(getHeapStatistics().heap_size_limit / 2) };
  const count = (name: keyof Limits | 'maxConnections'): number => {
    const value = options[name] ?? defaults[name];
    if (Number.isSafeInteger(value) && value > 0) return value;
    throw new Error(`${name} must be a whole number above 0, not ${value}`);
  };
  const seconds = (name: 'keepEdits' | 'loginTimeout' | 'shutdownGrace', least: number): number => {
    const value = options[name] ?? DEFAULTS[name];
    if (value >= least && value <= MAX_SECONDS) return value;
    throw new Error(`${name} must be from ${least} to ${MAX_SECONDS} seconds, not ${value}`);
  };
  return {
    upstream: await parseUpstream(upstream),
    listen: parseAddress(listen, 6543, 'listen'),
    http: http === false ? undefined : parseAddress(http, 0, 'http'),
    httpUrl,
    secureContext: await loadSecureContext({ cert: options.tlsCert, key: options.tlsKey }),
    tag,
    functions,
    trace,
    keepEdits: seconds('keepEdits', 0.001),
    maxEditRows: count('maxEditRows'),
    maxBytes: count('maxBytes'),
    maxMemory: count('maxMemory'),
    maxConnections: count('maxConnections'),
    loginTimeout: seconds('loginTimeout', 0.001),
    shutdownGrace: seconds('shutdownGrace', 0),
    logger: options.logger,
  };
}
