import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { describe, expect, it } from 'vitest';
import { readConfigFile } from '../../src/cli/config-file.js';
import { pgmeta } from '../cli/support.js';
import { useDatabase } from '../support/database.js';
import { type Exchange, replay } from './replay.js';

const pathOf = (name: string) => fileURLToPath(new URL(name, import.meta.url));

// The record was made by running that commit in front of PostgreSQL 14. Never renew it from a later one.
describe('what commit 835f848 took', () => {
  const database = useDatabase(14, { setup: readFileSync(pathOf('schema.sql'), 'utf8') });

  it('its commands and its edit document get the same answers', async () => {
    const client = await database.connect();
    const record: Exchange[] = JSON.parse(readFileSync(pathOf('commands.json'), 'utf8'));
    for (const exchange of record) expect.soft(await replay(client, exchange)).toEqual(exchange);
  });

  it('its config file opens whole', async () => {
    expect(await readConfigFile(pathOf('config.jsonc'))).toEqual({
      upstream: 'postgres://db.example.com:5433?sslmode=require',
      ifUnreachable: 'warn',
      listen: '127.0.0.1:7000',
      http: false,
      httpUrl: 'http://localhost:8080',
      tlsCert: '/etc/pgmeta/server.crt',
      tlsKey: '/etc/pgmeta/server.key',
      tag: 'magic',
      maxEditRows: 500,
      maxBytes: 1.5 * 2 ** 20,
      maxConnections: 20,
      loginTimeout: 120,
      shutdownGrace: 0.5,
      logLevel: 'debug',
    });
  });

  it.for([
    ['', 'upstream if-unreachable listen http no-http http-url tls-cert tls-key tag max-edit-rows max-bytes'],
    ['', 'max-connections login-timeout shutdown-grace log-level config version'],
    ['edit', 'dbname host port username expanded dry-run yes web key table max-edit-rows max-bytes config'],
    ['psqlrc', 'tag config'],
  ])('"pgmeta %s" has its flags', async ([command, flags]) => {
    const { stdout } = await pgmeta([command, '--help'].filter(Boolean));
    expect(stdout.match(/(?<=--)[a-z-]+/g)).toEqual(expect.arrayContaining(flags.split(' ')));
  });
});
