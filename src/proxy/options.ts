import type { Logger } from 'pino';

/** The settings of `startProxy`. */
export interface ProxyOptions {
  /**
   * The server: `HOST:PORT`, a socket directory (`/run/postgresql`, `/tmp:5433`), or a
   * `postgres://` URL, which may carry `sslmode`, `sslrootcert`, `sslcert` and `sslkey`.
   */
  readonly upstream: string;
  /** `HOST:PORT`, or a directory for a Unix socket. Port 0 picks a free one. Default `127.0.0.1:6543`. */
  readonly listen?: string | undefined;
  /** `HOST:PORT` for the grid, health and metrics, or `false` for none. Default: a free loopback port. */
  readonly http?: string | false | undefined;
  /** The address to print in grid links, when the HTTP port is behind a port mapping. */
  readonly httpUrl?: string | undefined;
  /** Paths of the PEM certificate and key with which to offer TLS to clients. */
  readonly tlsCert?: string | undefined;
  readonly tlsKey?: string | undefined;
  /** The word that tags a statement. Default `meta`. */
  readonly tag?: string | undefined;
  /** With `always`, a statement needs no tag to call the functions that the server lacks. Default `tagged`. */
  readonly functions?: 'tagged' | 'always' | undefined;
  /** Allows `META TRACE`. Default false, and true with the embedded server. */
  readonly trace?: boolean | undefined;
  /** Seconds that a trace, or an edit that no connection holds, lasts unused. Default 3,600. */
  readonly keepEdits?: number | undefined;
  /** Rows in an edit. Default 100,000. */
  readonly maxEditRows?: number | undefined;
  /** Bytes in an edit, a tagged statement or a local answer. Default 256 MiB. */
  readonly maxBytes?: number | undefined;
  /** Bytes that all edits, traces and tagged statements may hold together. Default: half of Node's heap limit. */
  readonly maxMemory?: number | undefined;
  /** Client connections. Default 1,000. */
  readonly maxConnections?: number | undefined;
  /** Seconds that a client has to log in. Default 60. */
  readonly loginTimeout?: number | undefined;
  /** Seconds that open transactions have to finish when the proxy closes. Default 10. */
  readonly shutdownGrace?: number | undefined;
  /** Without one, the proxy is silent. Level `debug` traces the message types of each connection. */
  readonly logger?: ProxyLogger | undefined;
}

export type ProxyLogger = Pick<Logger, 'error' | 'warn' | 'info' | 'debug' | 'isLevelEnabled'>;

export const DEFAULTS = {
  listen: '127.0.0.1:6543',
  http: '127.0.0.1:0',
  tag: 'meta',
  functions: 'tagged',
  keepEdits: 3600,
  maxEditRows: 100_000,
  maxBytes: 256 * 1024 * 1024,
  maxConnections: 1000,
  loginTimeout: 60,
  shutdownGrace: 10,
} as const;
