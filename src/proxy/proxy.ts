import { EditRegistry } from '../edit/registry.js';
import type { Counters, HttpOptions, HttpServer } from '../http/server.js';
import { Budget } from '../sql/budget.js';
import { Traces } from '../trace/traces.js';
import { messageOf } from '../wire/error.js';
import { Listener } from './listener.js';
import { type Address, formatAddress, isLoopback } from './net/address.js';
import type { ProxyOptions } from './options.js';
import type { Services } from './services.js';
import { resolveSettings, type Settings } from './settings.js';
import { type StagedEdit, stagedEdits } from './staged-sql.js';
import { withDialer } from './startup/dial.js';

export interface RunningProxy extends AsyncDisposable {
  /** Where clients connect: an IP address, or the directory of the Unix socket. */
  readonly host: string;
  readonly port: number;
  /** The server's address, for showing. */
  readonly upstream: string;
  /** Where the grid, `/healthz` and `/metrics` are served. Undefined when HTTP is off. */
  readonly httpUrl: string | undefined;
  /** The HTTP port that was bound, which `httpUrl` does not show behind a port mapping. */
  readonly httpPort: number | undefined;
  /** Rejects, with the reason in one line, if the server does not answer. */
  checkUpstream(): Promise<void>;
  /** The edits that have changes staged. After `close`, those that had. */
  stagedEdits(): StagedEdit[];
  /** Stops accepting, gives open transactions `shutdownGrace` seconds, and closes every connection. */
  close(): Promise<void>;
}

/** Starts a proxy in this process. It installs no signal handlers, and is silent unless given a logger. */
export async function startProxy(options: ProxyOptions): Promise<RunningProxy> {
  const settings = await resolveSettings(options);
  const counters: Counters = {
    connectionsOpen: 0,
    connections: 0,
    bytesFromClients: 0,
    bytesFromServer: 0,
    statements: { local: 0, rewrite: 0, forward: 0, command: 0 },
    edits: { opened: 0, applied: 0, conflict: 0 },
  };
  const checkUpstream = (): Promise<void> => withDialer(settings.upstream, (dialer) => dialer.probe());
  const budget = new Budget(settings);
  const http = await serveHttp(settings, { budget, counters, checkUpstream });
  const edits = createRegistry(settings, { budget, counters, http });
  const traces = new Traces(budget, settings);
  const listener = new Listener({ settings, budget, counters, edits, traces, http });
  const address = await listener.listen().catch(async (error) => {
    await http?.close();
    throw cannotListen(error, settings.listen, '--listen');
  });
  if (!isLoopback(address)) {
    settings.logger?.warn(
      'listening beyond loopback: the server sees every client as coming from the proxy, so its "trust" rules for this host reach all who can reach this port',
    );
  }

  let leftStaged: StagedEdit[] | undefined;
  let closing: Promise<void> | undefined;
  const close = (): Promise<void> => {
    closing ??= listener.close().then(() => {
      leftStaged = stagedEdits(edits.all);
      edits.close();
      traces.close();
      return http?.close();
    });
    return closing;
  };
  const upstream = formatAddress(settings.upstream.address);
  return {
    ...address,
    upstream,
    httpUrl: http?.url,
    httpPort: http?.port,
    checkUpstream,
    stagedEdits: () => leftStaged ?? stagedEdits(edits.all),
    close,
    [Symbol.asyncDispose]: close,
  };
}

function createRegistry(
  { tag, keepEdits, logger }: Settings,
  { budget, counters, http }: Pick<Services, 'budget' | 'counters' | 'http'>,
): EditRegistry {
  return new EditRegistry({
    budget,
    tag: tag.toUpperCase(),
    keepEdits,
    count: (event) => void counters.edits[event]++,
    publish: async (slot) => http?.publish(slot),
    expired: ({ name, owner }) =>
      logger?.warn({ ...owner.login, edit: name }, 'an unused edit has expired with changes staged (--keep-edits)'),
  });
}

async function serveHttp(
  { http, httpUrl, logger }: Settings,
  shared: Pick<HttpOptions, 'budget' | 'counters' | 'checkUpstream'>,
): Promise<HttpServer | undefined> {
  if (!http) return undefined;
  const { startHttp } = await import('../http/server.js');
  const onError = (error: unknown): void => logger?.error({ err: error }, 'internal error in the HTTP server');
  return startHttp({ ...http, ...shared, publicUrl: httpUrl, onError }).catch((error) => {
    throw cannotListen(error, http, '--http');
  });
}

function cannotListen(error: NodeJS.ErrnoException, address: Address, flag: string): Error {
  const reason = error.code === 'EADDRINUSE' ? 'the port is already in use' : messageOf(error);
  return new Error(`cannot listen on ${formatAddress(address)}: ${reason}; choose another with ${flag}`, {
    cause: error,
  });
}
