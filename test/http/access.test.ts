import { pino } from 'pino';
import { describe, expect, it, onTestFinished } from 'vitest';
import { type HttpOptions, startHttp } from '../../src/http/server.js';
import { startProxy } from '../../src/index.js';
import { useDatabase } from '../support/database.js';
import { call, follow, openEdit, post, postText, stagedSql } from './support.js';

describe('access to the grid', () => {
  const db = useDatabase(18, { setup: `CREATE TABLE t (id int PRIMARY KEY, v text); INSERT INTO t VALUES (1, 'a')` });
  const json = { 'content-type': 'application/json' };
  const change = JSON.stringify({ kind: 'stage', cells: [[1, 1, 'b']], newRows: [] });

  async function open(config = {}) {
    const client = await db.connect(config);
    return { client, url: await openEdit(client, 'SELECT * FROM t') };
  }

  it('names the same address in the NOTICE, and guards the page', async () => {
    const { client, url } = await open();
    expect(JSON.stringify(client.notices)).toContain(url);
    const { status, headers } = await call(url);
    expect(status).toBe(200);
    expect(headers).toMatchObject({ 'referrer-policy': 'no-referrer', 'cache-control': 'no-store' });
    expect(headers['content-security-policy']).toMatch(/^default-src 'none'; script-src 'self'; style-src 'self';/);
  });

  it('keeps the licence of its library in the bundle', async () => {
    const { text } = await call(`${db.proxy.httpUrl}/assets/page.js`);
    expect(text).toMatch(/jsonc-parser[^*]*Copyright \(c\)[^*]*Permission is hereby granted/);
  });

  it('says at the root what this is, and nothing of any edit', async () => {
    const before = await call(`${db.proxy.httpUrl}/`);
    await open();
    expect(before).toMatchObject({ status: 200, text: expect.stringContaining('META EDIT') });
    expect((await call(`${db.proxy.httpUrl}/`)).text).toBe(before.text);
    expect((await call(`${db.proxy.httpUrl}/`, { headers: { host: 'other.example' } })).status).toBe(403);
  });

  it('answers 404 to a wrong token, and to the token of an edit that has ended', async () => {
    const { client, url: replaced } = await open();
    const discarded = await openEdit(client, 'SELECT v FROM t');
    await client.query('META DISCARD');
    const live = await openEdit(client, 'SELECT * FROM t');
    for (const url of [replaced, discarded, live.slice(0, -1), `${live}x`]) {
      for (const part of ['', '/events', '/sql', '/csv']) expect((await call(url + part)).status).toBe(404);
      for (const part of ['/change', '/lookup']) expect((await postText(url + part, change)).status).toBe(404);
    }
    expect((await call(`${db.proxy.httpUrl}/assets/..%2Fserver.js`)).status).toBe(404);
    expect(await stagedSql(client)).toEqual([]);
  });

  it.each([
    { host: 'other.example' },
    { host: 'localhost.other.example' },
    { host: 'not a host' },
    { origin: 'http://other.example' },
    { origin: 'http://127.0.0.1:1' },
    { origin: 'null' },
  ])('refuses %o', async (foreign) => {
    const { client, url } = await open();
    const headers = { ...json, ...foreign } as Record<string, string>;
    expect((await call(url, { headers })).status).toBe(403);
    expect((await call(`${url}/csv`, { headers })).status).toBe(403);
    for (const part of ['/change', '/lookup']) {
      expect((await call(url + part, { method: 'POST', headers, body: change })).status).toBe(403);
    }
    expect(await stagedSql(client)).toEqual([]);
  });

  it('accepts localhost on any port, as a tunnel gives it', async () => {
    const { url } = await open();
    const headers = { ...json, host: 'localhost:9000', origin: 'http://localhost:9000' };
    expect((await call(`${url}/change`, { method: 'POST', headers, body: change })).status).toBe(200);
  });

  it('prints the address that --http-url gives', async () => {
    const httpUrl = 'https://tools.example/pg/';
    await using proxy = await startProxy({ upstream: db.upstream, listen: '127.0.0.1:0', httpUrl, shutdownGrace: 0 });
    const { url } = await open({ port: proxy.port });
    expect(url).toMatch(/^https:\/\/tools\.example\/pg\/edit\/[\w-]{32}$/);
  });

  it('accepts that address, whether or not a reverse proxy passes on its host and path', async () => {
    const options = { host: '127.0.0.1', port: 0, publicUrl: 'https://tools.example/pg', onError: console.error };
    const server = await startHttp(options as HttpOptions);
    onTestFinished(() => server.close());
    const status = async (path: string, headers: Record<string, string>) =>
      (await call(`http://127.0.0.1:${server.port}${path}/assets/page.js`, { headers })).status;
    expect(await status('/pg', { host: 'tools.example', origin: 'https://tools.example' })).toBe(200);
    expect(await status('', { origin: 'https://tools.example' })).toBe(200);
    expect(await status('/pg', { host: 'other.example' })).toBe(403);
  });

  it.each([
    ['a form', 415, { 'content-type': 'text/plain' }, change],
    ['broken JSON', 400, json, change.slice(1)],
    ['bytes that are not UTF-8', 400, json, Buffer.from(change.replace('"b"', '"é"'), 'latin1')],
    ['a column that is not there', 400, json, change.replace('[1,1,', '[1,2,')],
    ['a number for a value', 400, json, change.replace('"b"', '1')],
    ['an apply that names no revision', 400, json, '{"kind":"apply"}'],
    ['a body over the limit', 413, json, change.replace('"b"', `"${'b'.repeat(32 * 1024 * 1024)}"`)],
  ])('refuses %s', async (_, status, headers, body) => {
    const { client, url } = await open();
    expect((await call(`${url}/change`, { method: 'POST', headers, body })).status).toBe(status);
    expect(await stagedSql(client)).toEqual([]);
  });

  it('never logs the token', async () => {
    let log = '';
    const logger = pino({ level: 'trace' }, { write: (line) => (log += line) });
    await using proxy = await startProxy({ upstream: db.upstream, listen: '127.0.0.1:0', logger, shutdownGrace: 0 });
    const { client, url } = await open({ port: proxy.port });
    const until = await follow(url);
    await post(url, { kind: 'refresh' });
    await post(url, { kind: 'delete', rows: [99] });
    await call(url, { headers: { host: 'other.example' } });
    await client.query('META DISCARD');
    await until('end');
    expect(log).not.toBe('');
    expect(log).not.toContain(url.split('/').at(-1));
  });
});
