import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { type Address, useDatabase } from '../support/database.js';
import { spawnProxy } from '../support/proxy-process.js';
import { B, copyData, copyDone, E, P, Q, S, sslRequest, startup, WireClient } from '../support/wire.js';

const MB = 1_000_000;
const CEILING = 200 * MB;
const database = useDatabase(18, { setup: 'CREATE TABLE sink (line text)' });

async function start() {
  const proxy = await spawnProxy({ upstream: database.upstream });
  return { proxy, address: { ...database.direct, ...proxy.address } };
}

/** Counts what arrives until the connection closes, without keeping it. */
async function swallow({ socket }: WireClient) {
  let received = 0;
  socket.removeAllListeners('data').on('data', (chunk) => {
    received += chunk.length;
  });
  await once(socket.resume().end(), 'close');
  return received;
}

describe('memory stays flat', { timeout: 240_000 }, () => {
  it('with a 1 GB result and a client that stops reading', async () => {
    const { proxy, address } = await start();
    using client = await WireClient.login(address);
    client.socket.pause();
    client.send(Q("SELECT repeat('x', 10000) FROM generate_series(1, 100000)"));
    const admin = await database.connectDirect();
    const blocked =
      "SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'ClientWrite' AND datname = current_database()";
    await expect.poll(() => admin.value(blocked), { timeout: 20_000 }).toBe('1');
    // Long enough for a proxy that ignored backpressure to take in far more than the ceiling.
    await setTimeout(1500);
    expect(await swallow(client)).toBeGreaterThan(1000 * MB);
    expect((await proxy.measure()).peakBytes).toBeLessThan(CEILING);
  });

  it('with a 1 GB COPY', async () => {
    const { proxy, address } = await start();
    using client = await WireClient.login(address);
    client.send(Q('COPY sink FROM STDIN WHERE line IS NULL'));
    const megabyte = copyData(`${'x'.repeat(9999)}\n`.repeat(100));
    for (let sent = 0; sent < 1000; sent++) if (!client.socket.write(megabyte)) await once(client.socket, 'drain');
    expect((await client.ask(copyData('\\N\n'), copyDone)).slice(1)).toEqual(['C COPY 1<0>', 'Z I']);
    expect((await proxy.measure()).peakBytes).toBeLessThan(CEILING);
  });

  it('with a 300 MB value in a parameter, in a statement and in a row', async () => {
    const { proxy, address } = await start();
    using client = await WireClient.login(address);
    const value = Buffer.alloc(300 * MB, 'x');
    // With a statement of the proxy's in being, it has to look at the name in every Bind.
    await client.ask(P('META STATUS', 'status'), S);
    expect(await client.ask(P('SELECT length($1::text)'), B({ values: [value] }), E(), S)).toContain(
      'D <0><1><0><0><0><9>300000000',
    );
    const literal = Buffer.concat([Buffer.from("SELECT length('"), value, Buffer.from("')")]);
    expect(await client.ask(Q(literal))).toContain('D <0><1><0><0><0><9>300000000');
    client.send(Q("SELECT repeat(repeat('x', 1000), 300000)"));
    expect(await swallow(client)).toBeGreaterThan(300 * MB);
    expect((await proxy.measure()).peakBytes).toBeLessThan(CEILING);
  });
});

const STAGES: ((client: WireClient, address: Address) => unknown)[] = [
  () => {},
  (client) => client.send(sslRequest.subarray(0, 3)),
  (client) => Promise.all([client.send(sslRequest), client.take(1)]),
  (client, address) => client.send(startup(address).subarray(0, 20)),
  (client) => client.send(Buffer.from('GET / HTTP/1.1\r\n\r\n')),
  (client, address) => client.send(startup(address)),
  (client, address) => client.logIn(address),
  (client, address) => client.logIn(address).then(() => client.send(Q('SELECT 1').subarray(0, 8))),
  (client, address) => client.logIn(address).then(() => client.ask(Q('BEGIN'), Q('COPY sink FROM STDIN'))),
  (client, address) => client.logIn(address).then(() => client.send(P('META STATUS', 's'), Q('META EDIT TABLE sink'))),
];

it('leaves nothing behind after 10,000 connections dropped at every stage', { timeout: 480_000 }, async () => {
  const { proxy, address } = await start();
  const admin = await database.connectDirect();
  const backends =
    'SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND usename IS NOT NULL AND pid <> pg_backend_pid()';

  async function churn(count: number) {
    let next = 0;
    const worker = async () => {
      for (let turn = next++; turn < count; turn = next++) {
        const client = await WireClient.open(address);
        await STAGES[turn % STAGES.length](client, address);
        if (turn % 3 === 0) client.socket.resetAndDestroy();
        else client.socket.destroy();
      }
    };
    await Promise.all(Array.from({ length: 8 }, worker));
    await expect.poll(async () => (await proxy.measure()).sockets, { timeout: 20_000 }).toBe(0);
    await expect.poll(() => admin.value(backends), { timeout: 20_000 }).toBe('0');
    return (await proxy.measure()).liveBytes;
  }

  const warm = await churn(500);
  // A leak of 200 bytes a connection would show.
  expect((await churn(10_000)) - warm).toBeLessThan(2 * MB);
});
