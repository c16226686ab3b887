import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:os';
import { isatty } from 'node:tty';
import { type RunningProxy, startProxy } from '../index.js';
import { parseAddress, reachable } from '../proxy/net/address.js';
import { type Conninfo, LOGIN, SECURITY, SERVER } from '../proxy/startup/conninfo/parameters.js';
import { isConninfo, urlOf } from '../proxy/startup/conninfo/text.js';
import { messageOf } from '../wire/error.js';
import { startUnlessStopped } from './demo.js';
import { storedPassword } from './edit/password.js';
import { findTarget } from './edit/target.js';
import { createLogger } from './logger.js';
import { saveStaged } from './save-staged.js';
import type { Settings } from './settings.js';
import { STOP_SIGNALS, StopRequests } from './signals.js';
import { misspeltVariables } from './sources.js';

const PASSED_ON = [...STOP_SIGNALS, 'SIGQUIT', 'SIGUSR1', 'SIGUSR2'] as const;

/** These would lead the command past the proxy, or make it ask of the proxy what is meant for the server. */
const SERVER_VARIABLES = [...Object.values(SERVER), ...Object.values(SECURITY), 'PGREQUIRESSL'];

/** `pgmeta run`: a proxy, and a server unless there is an upstream, for the life of one command. Gives its status. */
export async function runCommand(command: readonly string[], settings: Settings): Promise<number> {
  const { upstream, logLevel = 'warn', ifUnreachable, ...rest } = settings;
  const stop = new StopRequests();
  const logger = await createLogger(logLevel);
  for (const warning of misspeltVariables()) logger.warn(warning);
  const options = { ...rest, logger };

  /** `server` is the text that has the login. */
  async function runThrough(proxy: RunningProxy, server: string): Promise<number> {
    try {
      await proxy.checkUpstream().catch((error) => {
        if (ifUnreachable !== 'warn') throw error;
        logger.warn(`${messageOf(error)}; running the command anyway`);
      });
      const environment = environmentFor(proxy, await loginFor(server, proxy.upstream));
      return stop.signal ? statusOf(stop.signal) : await spawnCommand(command, environment);
    } finally {
      await proxy.close().finally(() => saveStaged(proxy, logger));
    }
  }

  if (upstream !== undefined) return runThrough(await startProxy({ ...options, upstream }), upstream);
  const database = await startUnlessStopped(options, stop);
  return database ? runThrough(database, database.url) : statusOf(stop.signal);
}

/** The login that psql would use on the upstream. */
async function loginFor(upstream: string, address: string): Promise<Conninfo> {
  const { host, port } = parseAddress(address, 0, 'upstream');
  const target = findTarget(
    { host, port: String(port), dbname: isConninfo(upstream) ? upstream : undefined },
    withoutServer(),
  );
  return {
    user: target.user,
    dbname: target.database,
    password: await storedPassword(target),
    options: target.options,
  };
}

function withoutServer(): NodeJS.ProcessEnv {
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => !SERVER_VARIABLES.includes(name)));
}

function environmentFor(proxy: RunningProxy, { user, dbname, password, options }: Conninfo): NodeJS.ProcessEnv {
  const address = reachable(proxy);
  return {
    ...withoutServer(),
    DATABASE_URL: urlOf(address, { user, dbname, password, ...(options && { options }) }),
    [SERVER.host]: address.host,
    [SERVER.port]: String(address.port),
    [LOGIN.user]: user,
    [LOGIN.dbname]: dbname,
    [LOGIN.password]: password,
    ...(options && { [LOGIN.options]: options }),
  };
}

async function spawnCommand([program = '', ...args]: readonly string[], env: NodeJS.ProcessEnv): Promise<number> {
  const child = spawn(program, args, { env, stdio: 'inherit' });
  for (const signal of PASSED_ON) process.on(signal, () => passOn(signal, child));
  try {
    const [code, signal] = await once(child, 'exit');
    return code ?? statusOf(signal);
  } catch (error) {
    // The statuses are the shell's.
    const missing = (error as NodeJS.ErrnoException).code === 'ENOENT';
    process.stderr.write(`pgmeta: cannot run ${program}: ${missing ? 'no such command' : messageOf(error)}\n`);
    return missing ? 127 : 126;
  }
}

function passOn(signal: NodeJS.Signals, child: ChildProcess): void {
  // A terminal sends these to the command too, and many programs take a second one as an order to quit at once.
  const typed = isatty(0) && (signal === 'SIGINT' || signal === 'SIGQUIT');
  if (!typed) child.kill(signal);
}

function statusOf(signal: NodeJS.Signals | undefined): number {
  return 128 + constants.signals[signal ?? 'SIGINT'];
}
