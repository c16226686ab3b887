import { reachable } from '../proxy/net/address.js';
import type { ProxyOptions } from '../proxy/options.js';
import { type RunningProxy, startProxy } from '../proxy/proxy.js';
import { urlOf } from '../proxy/startup/conninfo/text.js';
import { plainUpstream } from '../proxy/startup/upstream.js';

/** The settings of `startDatabase`. Here `listen` defaults to a free port, `trace` to true and `shutdownGrace` to 0. */
export interface DatabaseOptions extends Omit<ProxyOptions, 'upstream'> {
  /** Files of SQL to run first, in order and through the proxy. A plain `pg_dump` file will do. */
  readonly init?: string | readonly string[] | undefined;
  /** PostgreSQL's major version. Default 18. Any other needs its package, under a name such as `pg14`. */
  readonly version?: number | undefined;
  /** Gives up the start, and leaves nothing behind. */
  readonly signal?: AbortSignal | undefined;
}

export interface RunningDatabase extends RunningProxy {
  /** Logs in through the proxy as the superuser `postgres`, who needs no password. */
  readonly url: string;
  /** Stops the proxy and the server, and deletes the data. */
  close(): Promise<void>;
}

/** Starts a throwaway PostgreSQL with a proxy in front. Nothing of it outlasts this process, even if that is killed. */
export async function startDatabase(options: DatabaseOptions = {}): Promise<RunningDatabase> {
  // No transaction is worth waiting for, since the data goes with the server.
  const { init = [], version, signal, listen = '127.0.0.1:0', trace = true, shutdownGrace = 0, ...rest } = options;
  if ('upstream' in rest && rest.upstream !== undefined) {
    throw new Error('startDatabase brings its own server; to proxy another, call startProxy');
  }
  const paths = [init].flat();
  if (paths.some((path) => typeof path !== 'string')) throw new Error('init must be a list of the paths of files');
  // A program that only calls startProxy does not pay for these.
  const { findInstallation } = await import('./installation.js');
  const { SUPERUSER, startEmbedded } = await import('./server.js');
  const { readInitFile } = await import('./init/file.js');
  const files = await Promise.all(paths.map(readInitFile));
  const server = await startEmbedded({ installation: findInstallation(version), meanwhile: warmUp });

  let proxy: RunningProxy | undefined;
  let closing: Promise<void> | undefined;
  const close = (): Promise<void> => {
    closing ??= Promise.resolve(proxy?.close()).finally(server.stop);
    return closing;
  };
  try {
    const upstream = plainUpstream({ host: '127.0.0.1', port: server.port });
    proxy = await startProxy({ ...rest, upstream, listen, trace, shutdownGrace });
    const address = reachable(proxy);
    const { runInitFile } = await import('./init/run.js');
    let dbname = 'postgres';
    for (const file of files) dbname = await runInitFile(file, address, dbname, signal);
    signal?.throwIfAborted();
    return { ...proxy, url: urlOf(address, { user: SUPERUSER, dbname }), close, [Symbol.asyncDispose]: close };
  } catch (error) {
    await close();
    throw signal?.aborted ? signal.reason : error;
  }
}

/** Loads what the first statement would wait for. If that fails, it fails again for whoever needs the part. */
function warmUp(): void {
  void Promise.allSettled([
    import('./init/run.js'),
    import('../http/server.js'),
    import('../proxy/tagged/interceptor.js'),
    warmParser(),
  ]);
}

/** WebAssembly is compiled at its first use. */
async function warmParser(): Promise<void> {
  const [{ loadParser, parse }, { Sql }] = await Promise.all([import('../sql/parser.js'), import('../sql/text.js')]);
  await loadParser();
  parse(Sql.from('SELECT f(ARRAY[1]) FROM t'));
}
