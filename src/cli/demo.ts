import { readFile } from 'node:fs/promises';
import pg from 'pg';
import { type ProxyOptions, type RunningProxy, startProxy } from '../index.js';
import { formatAddress, isSocketDirectory } from '../proxy/net/address.js';
import { DEFAULTS } from '../proxy/options.js';
import { coloursFor } from './colours.js';
import { startEmbedded } from './embedded.js';
import type { StopRequests } from './signals.js';

/** Proxies a throwaway server with a few tables, and removes it when asked to stop. */
export async function runDemo(options: Omit<ProxyOptions, 'upstream'>, stop: StopRequests): Promise<void> {
  // Ctrl-C also reaches the programs that set the server up, and their failure is then no news.
  const server = await startEmbedded().catch((error) => (stop.signal ? undefined : Promise.reject(error)));
  if (!server) return;
  try {
    if (stop.signal) return;
    await createTables(server.port);
    // No transaction is worth waiting for, since the data goes with the server.
    await using proxy = await startProxy({ ...options, upstream: `127.0.0.1:${server.port}`, shutdownGrace: 0 });
    process.stdout.write(welcome(proxy, (options.tag ?? DEFAULTS.tag).toUpperCase()));
    await stop.first;
  } finally {
    await server.stop();
  }
}

async function createTables(port: number): Promise<void> {
  // Spelt out, so that PG* variables meant for another server do not apply.
  const client = new pg.Client({
    host: '127.0.0.1',
    port,
    user: 'postgres',
    database: 'postgres',
    ssl: false,
    sslnegotiation: 'postgres',
    options: '-c search_path=public',
  });
  await client.connect();
  try {
    await client.query(await readFile(new URL('../../config/demo.sql', import.meta.url), 'utf8'));
  } finally {
    await client.end();
  }
}

function welcome(proxy: RunningProxy, tag: string): string {
  const { bold, dim } = coloursFor(process.stdout);
  const address = isSocketDirectory(proxy) ? `${encodeURIComponent(proxy.host)}:${proxy.port}` : formatAddress(proxy);
  return `
pgmeta is in front of a throwaway PostgreSQL with the tables messages, radio_log and posts.
Connect from another terminal:

  ${bold(`psql postgres://postgres@${address}/postgres`)}

Then fix a typo without writing an UPDATE:

  ${bold(`${tag} EDIT SELECT language, message FROM messages WHERE language = 'en';`)}
  ${bold(`${tag} SET 2 message = 'Hello world';`)}
  ${bold(`${tag} APPLY;`)}

${dim(`${tag} DIFF shows the SQL first, and ${tag} HELP lists the rest. Ctrl-C stops the server and deletes its data.`)}
`;
}
