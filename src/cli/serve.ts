import type { Logger } from 'pino';
import { type RunningProxy, startProxy } from '../index.js';
import { messageOf } from '../wire/error.js';
import { createLogger } from './logger.js';
import { saveStaged } from './save-staged.js';
import type { Settings } from './settings.js';
import { StopRequests } from './signals.js';
import { misspeltVariables } from './sources.js';

/** Runs the proxy, in front of the upstream or else of the demo, until a signal stops it. */
export async function serve({ upstream, logLevel = 'info', ifUnreachable, ...options }: Settings): Promise<void> {
  const stop = new StopRequests();
  const logger = await createLogger(logLevel);
  for (const warning of misspeltVariables()) logger.warn(warning);

  if (upstream === undefined) {
    const { runDemo } = await import('./demo.js');
    return runDemo({ ...options, logger }, stop);
  }

  const proxy = await startProxy({ ...options, upstream, logger });
  try {
    const checked = proxy.checkUpstream();
    if (ifUnreachable === 'warn') checked.catch((error) => logger.warn(`${messageOf(error)}; listening anyway`));
    else await Promise.race([checked.catch(explainExit), stop.first]);
    logger.info(whereabouts(proxy), 'listening');
    await collectSooner();
    await stop.first;
    // Before the log line, so that whoever reads it can count on no more connections being accepted.
    void proxy.close();
    logger.info({ signal: stop.signal }, 'stopping once open transactions end; signal again to stop now');
  } finally {
    const closed = await Promise.race([proxy.close().then(() => true), stop.second.then(() => false)]);
    saveStaged(proxy, logger);
    if (!closed) abandon(logger);
  }
}

/**
 * V8 would let the heap grow to four times what is live, and so keep several large edits that have ended.
 * This waits until start-up is over, since a changed flag makes V8 discard Node's precompiled code.
 */
async function collectSooner(): Promise<void> {
  (await import('node:v8')).setFlagsFromString('--heap-growing-percent=25');
}

function explainExit(error: unknown): never {
  throw new Error(`${messageOf(error)} (check --upstream, or start anyway with --if-unreachable warn)`);
}

function whereabouts({ host, port, upstream, httpUrl }: RunningProxy): object {
  return { host, port, upstream, http: httpUrl };
}

/** The server rolls back what was open when its connections drop. */
function abandon(logger: Logger): never {
  logger.warn('stopped without waiting');
  process.exit(1);
}
