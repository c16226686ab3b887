import { once } from 'node:events';
import { createServer } from 'node:net';
import { describe, expect, it } from 'vitest';
import { startProxy } from '../../src/index.js';
import { useDatabase } from '../support/database.js';
import { call, follow, openEdit } from './support.js';

describe('health and metrics', () => {
  const db = useDatabase(18, { setup: `CREATE TABLE t (id int PRIMARY KEY, v text); INSERT INTO t VALUES (1, 'a')` });

  async function metrics(httpUrl = db.proxy.httpUrl) {
    const { text } = await call(`${httpUrl}/metrics`, { headers: { host: 'pgmeta.internal:9187' } });
    const samples = text.split('\n').filter((line) => /^\w/.test(line));
    return Object.fromEntries(samples.map((line) => line.split(' ')).map(([name, value]) => [name, Number(value)]));
  }

  it('is healthy, under any host name, while the upstream answers', async () => {
    const reply = await call(`${db.proxy.httpUrl}/healthz`, { headers: { host: 'pgmeta.internal' } });
    expect(reply).toMatchObject({ status: 200, text: 'ok\n' });
  });

  it('says why when the upstream does not answer', async () => {
    await using rude = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1');
    await once(rude, 'listening');
    const upstream = `127.0.0.1:${(rude.address() as { port: number }).port}`;
    await using proxy = await startProxy({ upstream, listen: '127.0.0.1:0' });
    const reply = await call(`${proxy.httpUrl}/healthz`);
    expect(reply).toMatchObject({ status: 503, text: expect.stringMatching(/^the upstream does not answer: \S/) });
  });

  it('counts connections, bytes, statements, edits and conflicts, for each proxy apart', async () => {
    await using other = await startProxy({ upstream: db.upstream, listen: '127.0.0.1:0' });
    const client = await db.connect();
    await client.query(`META SELECT substr('abc', 2)`);
    await client.query('META EDIT SELECT * FROM t');
    await client.query(`META SET 1 v = 'b'`);
    await client.query(`UPDATE t SET v = 'theirs'`);
    await client.failure('META APPLY');
    await client.query('META REFRESH');
    await client.query('META APPLY');

    const counted = await metrics();
    expect(counted).toMatchObject({
      pgmeta_connections_open: 1,
      pgmeta_connections_total: 1,
      'pgmeta_statements_total{route="local"}': 1,
      'pgmeta_statements_total{route="command"}': 5,
      pgmeta_edits_opened_total: 1,
      pgmeta_edits_applied_total: 1,
      pgmeta_edit_conflicts_total: 1,
    });
    expect(counted['pgmeta_received_bytes_total{from="client"}']).toBeGreaterThan(100);
    expect(counted['pgmeta_received_bytes_total{from="server"}']).toBeGreaterThan(100);
    expect(new Set(Object.values(await metrics(other.httpUrl)))).toEqual(new Set([0]));
  });

  it('fails to start on a port that is taken', async () => {
    const http = new URL(db.proxy.httpUrl as string).host;
    await expect(startProxy({ upstream: db.upstream, listen: '127.0.0.1:0', http })).rejects.toThrow(/in use/);
  });

  it('closes while a page is listening', async () => {
    const proxy = await startProxy({ upstream: db.upstream, listen: '127.0.0.1:0', shutdownGrace: 0 });
    const url = await openEdit(await db.connect({ port: proxy.port }), 'SELECT * FROM t');
    const until = await follow(url);
    await until('summary');
    await proxy.close();
    await expect(until('summary')).rejects.toThrow();
    await expect(call(url)).rejects.toMatchObject({ code: expect.stringMatching(/ECONNREFUSED|ECONNRESET/) });
  });
});
