import { fileURLToPath } from 'node:url';
import type { Logger } from 'pino';
import { type DatabaseOptions, type RunningDatabase, startDatabase } from '../index.js';
import { DEFAULTS } from '../proxy/options.js';
import { coloursFor } from './colours.js';
import { saveStaged } from './save-staged.js';
import type { Settings } from './settings.js';
import type { StopRequests } from './signals.js';

type EmbeddedSettings = Omit<DatabaseOptions, 'version' | 'signal'> &
  Pick<Settings, 'serverVersion'> & { readonly logger: Logger };

const DEMO_TABLES = fileURLToPath(new URL('../../config/demo.sql', import.meta.url));

/** Proxies a throwaway server, with a few tables unless `init` is given, and removes it when asked to stop. */
export async function runDemo(settings: EmbeddedSettings, stop: StopRequests): Promise<void> {
  const { init = DEMO_TABLES, listen = DEFAULTS.listen, tag = DEFAULTS.tag } = settings;
  const database = await startUnlessStopped({ ...settings, init, listen }, stop);
  if (!database) return;
  process.stdout.write(welcome(database.url, tag.toUpperCase(), init === DEMO_TABLES));
  await stop.first;
  await database.close().finally(() => saveStaged(database, settings.logger));
}

/** Undefined if a signal came first. */
export async function startUnlessStopped(
  { serverVersion, ...options }: EmbeddedSettings,
  stop: StopRequests,
): Promise<RunningDatabase | undefined> {
  const controller = new AbortController();
  void stop.first.then(() => controller.abort());
  // No transaction is worth waiting for, whatever a config file says, since the data goes with the server.
  const starting = startDatabase({ ...options, version: serverVersion, shutdownGrace: 0, signal: controller.signal });
  // Ctrl-C also reaches the programs that set the server up, and their failure is then no news.
  return starting.catch((error) => (stop.signal ? undefined : Promise.reject(error)));
}

function welcome(url: string, tag: string, hasDemoTables: boolean): string {
  const { bold, dim } = coloursFor(process.stdout);
  const example = `
Then fix a typo without writing an UPDATE:

  ${bold(`${tag} EDIT SELECT language, message FROM messages WHERE language = 'en';`)}
  ${bold(`${tag} SET 2 message = 'Hello world';`)}
  ${bold(`${tag} APPLY;`)}
`;
  const more = [
    [`${tag} DIFF`, 'shows the SQL before you apply it'],
    [`${tag} IN name EDIT …`, 'opens an edit that any connection of a pool can use'],
    ['\\dt', 'lists the tables, from any client'],
    [`${tag} DDL ${hasDemoTables ? 'orders' : 'name'}`, 'gives the statements that create a table'],
    [`${tag} TRACE START`, `records what your application sends; ${tag} TRACE shows it`],
    [`${tag} HELP`, 'lists the rest'],
    ['pgmeta run -- npm test', 'gives one command a database like this'],
  ];
  const width = Math.max(...more.map(([command = '']) => command.length));
  return `
pgmeta is in front of a throwaway PostgreSQL with ${hasDemoTables ? 'sample tables' : 'what --init made'}. Connect from another terminal:

  ${bold(`psql ${url}`)}
${hasDemoTables ? example : ''}
${more.map(([command = '', effect = '']) => `  ${command.padEnd(width)}  ${dim(effect)}`).join('\n')}

${dim('Ctrl-C stops the server and deletes its data.')}
`;
}
