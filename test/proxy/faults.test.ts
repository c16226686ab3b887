import { once } from 'node:events';
import { createServer, type Socket } from 'node:net';
import { describe, expect, it, onTestFinished } from 'vitest';
import { freePort } from '../../src/embedded/ports.js';
import { type Client, connect, proxyFor, useDatabase } from '../support/database.js';
import {
  B,
  cancelRequest,
  E,
  frame,
  gssRequest,
  int32,
  P,
  play,
  Q,
  S,
  show,
  sslRequest,
  startup,
  WireClient,
} from '../support/wire.js';

const database = useDatabase(18, {
  setup: 'CREATE TABLE t (id int PRIMARY KEY, n int); INSERT INTO t VALUES (1, 0), (2, 0)',
});
const rest = async (client: WireClient) => (await client.until()).map(show);
const pidOf = (client: WireClient) => client.key.readInt32BE();

function activity(admin: Client, client: WireClient) {
  return expect.poll(() => admin.value('SELECT wait_event FROM pg_stat_activity WHERE pid = $1', [pidOf(client)]), {
    timeout: 20_000,
  });
}

/** For faults that a real server will not produce. */
async function fakeServer(serve: (socket: Socket) => void) {
  const port = await freePort();
  const server = createServer((socket) => serve(socket.on('error', () => {}))).listen(port, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  return database.through({ upstream: `postgres://127.0.0.1:${port}?sslmode=disable` });
}

describe('start-up', () => {
  it('declines GSS encryption and TLS, and goes on as usual', async () => {
    using client = await WireClient.open(database.proxied);
    for (const request of [gssRequest, sslRequest]) {
      client.send(request);
      expect(String(await client.take(1))).toBe('N');
    }
    await client.logIn(database.proxied);
    expect(await client.ask(Q('SELECT 1'))).toContain('C SELECT 1<0>');
  });

  it('runs a tagged statement that is pipelined behind the start-up packet only after the login', async () => {
    using client = await WireClient.open(database.proxied);
    client.send(startup(database.proxied), Q('META HELP status'));
    client.socket.end();
    expect((await client.until()).map(({ type }) => type).join('')).toMatch(/^RS+KZTDCZ$/);
  });

  it('closes a stalled login', async () => {
    using client = await WireClient.open(await database.through({ loginTimeout: 0.05 }));
    client.send(startup(database.proxied).subarray(0, 10));
    expect(await rest(client)).toEqual([]);
  });

  it('refuses one client too many, but still takes a cancel', async () => {
    const address = await database.through({ maxConnections: 1 });
    using first = await WireClient.login(address);
    await expect(connect(address)).rejects.toMatchObject({
      code: '53300',
      hint: expect.stringContaining('--max-connections'),
    });
    first.send(Q('SELECT pg_sleep(60)'));
    await activity(await database.connectDirect(), first).toBe('PgSleep');
    using canceller = await WireClient.open(address);
    canceller.send(cancelRequest(first.key));
    expect(await first.ask()).toContainEqual(expect.stringContaining('57014'));
  });
});

describe('a malformed message ends that one connection', () => {
  it.each([
    ['an unknown type', frame('?')],
    ['a length below 4', Buffer.concat([Buffer.from('Q'), int32(3)])],
    ['a negative length', Buffer.concat([Buffer.from('Q'), int32(-5)])],
    ['a length of 2 GB', Buffer.concat([Buffer.from('Q'), int32(0x7fffffff)])],
    ['a huge Sync', Buffer.concat([Buffer.from('S'), int32(1_000_000)])],
  ])('%s', async (_, message) => {
    const bystander = await database.connect();
    using client = await WireClient.login(database.proxied);
    client.send(message);
    expect(await rest(client)).toEqual([expect.stringContaining('E FATAL 08P01')]);
    expect(await bystander.value('SELECT 1')).toBe('1');
  });

  it('or only its statement, where the server would go on too', async () => {
    const script = [
      frame('Q', Buffer.from('/* meta */ SELECT 1')),
      frame('P', Buffer.from('\0/* meta */ SELECT 1\0')),
      S,
    ];
    expect(await play(database.proxied, script)).toEqual(await play(database.direct, script));
  });
});

describe('a client that leaves', () => {
  it.each(['SELECT generate_series(1, 20000) FROM pg_sleep(0.1)', 'META EDIT SELECT pg_sleep(0.1), n FROM t'])(
    'gets the whole reply to %s after a half-close',
    async (text) => {
      using client = await WireClient.login(database.proxied);
      client.socket.end(Q(text));
      expect((await rest(client)).slice(-2)).toEqual([expect.stringMatching(/^C SELECT/), 'Z I']);
    },
  );

  it('in the middle of APPLY has nothing half written', async () => {
    const [admin, blocker] = [await database.connectDirect(), await database.connectDirect()];
    using client = await WireClient.login(database.proxied);
    await client.ask(Q('META EDIT SELECT n FROM t ORDER BY id'));
    await client.ask(Q('META SET ALL n = 1'));
    await blocker.query('BEGIN; SELECT FROM t WHERE id = 2 FOR UPDATE');
    client.send(Q('META APPLY'));
    await activity(admin, client).toBe('transactionid');
    client.socket.resetAndDestroy();
    await once(client.socket, 'close');
    await blocker.query('COMMIT');
    await activity(admin, client).toBeUndefined();
    expect(await admin.value('SELECT count(DISTINCT n) FROM t')).toBe('1');
  });
});

describe('a server that fails', () => {
  it('is reported when it is down', async () => {
    const address = await database.through({ upstream: `127.0.0.1:${await freePort()}` });
    await expect(connect(address)).rejects.toMatchObject({
      code: '08001',
      message: expect.stringMatching(/cannot reach the upstream.*ECONNREFUSED/),
    });
  });

  it.each(['SELECT pg_sleep(60)', 'META EDIT SELECT pg_sleep(60), n FROM t'])(
    'gives its own last word during %s',
    async (text) => {
      const admin = await database.connectDirect();
      using client = await WireClient.login(database.proxied);
      client.send(Q(text));
      await activity(admin, client).toBe('PgSleep');
      await admin.query('SELECT pg_terminate_backend($1)', [pidOf(client)]);
      expect((await rest(client)).filter((line) => line.startsWith('E'))).toEqual([
        expect.stringContaining('FATAL 57P01'),
      ]);
    },
  );

  it('is reported when it dies without a word', async () => {
    const login = Buffer.concat([frame('R', int32(0)), frame('K', int32(1), int32(2)), frame('Z', Buffer.from('I'))]);
    const address = await fakeServer((socket) =>
      socket.once('data', () => socket.once('data', () => socket.destroy()).write(login)),
    );
    using client = await WireClient.login(address);
    expect(await client.ask(Q('SELECT 1'))).toEqual([expect.stringMatching(/^E FATAL 08006 .*upstream server/)]);
  });

  it('is reported when it is not PostgreSQL', async () => {
    const address = await fakeServer((socket) => socket.resume().end('HTTP/1.1 400 Bad Request\r\n\r\n'));
    await expect(connect(address)).rejects.toMatchObject({ code: '08001' });
  });
});

describe('cancel', () => {
  it.each([
    ['SELECT pg_sleep(60)', 0, 4],
    ['META EDIT SELECT pg_sleep(60), n FROM t', 0, 4],
    ['/* meta */ SELECT pg_sleep(60)', 2, 32],
  ])('stops %s in protocol 3.%i', async (text, minor, secretSize) => {
    using client = await WireClient.login(database.proxied, {}, minor);
    expect(client.key).toHaveLength(4 + secretSize);
    client.send(Q(text));
    await activity(await database.connectDirect(), client).toBe('PgSleep');
    using canceller = await WireClient.open(database.proxied);
    canceller.send(cancelRequest(client.key));
    expect(await rest(canceller)).toEqual([]);
    expect((await client.ask()).slice(-2)).toEqual([expect.stringContaining('E ERROR 57014'), 'Z I']);
    expect(await client.ask(Q('META HELP help'))).toContain('C SELECT 1<0>');
  });
});

describe('the limit on a tagged statement', () => {
  const long = (size: number) => `SELECT length('${'x'.repeat(size)}')`;

  it.each([2000, 17_000_000])('refuses %i bytes with a tag, and passes them without', async (size) => {
    using client = await WireClient.login(await database.through({ maxBytes: 1000 }));
    const refusal = [expect.stringMatching(/^E ERROR 54000 .*maxBytes/), 'Z I'];
    expect(await client.ask(Q(`META ${long(size)}`))).toEqual(refusal);
    expect(await client.ask(P(`/* meta */ ${long(size)}`), B(), E(), S)).toEqual(refusal);
    expect(await client.ask(Q(long(size)))).toContain('C SELECT 1<0>');
  });

  it('holds for a tag at the end', async () => {
    const client = await connect(await database.through({ maxBytes: 1000 }));
    expect((await client.failure(`${long(2000)} /* meta */`)).code).toBe('54000');
  });
});

describe('closing the proxy', () => {
  const shutdown = [expect.stringContaining('E FATAL 57P01')];

  it('stops accepting, closes idle connections, and lets a transaction finish', async () => {
    const proxy = await proxyFor({ upstream: database.upstream, shutdownGrace: 600 });
    const address = { ...database.direct, host: proxy.host, port: proxy.port };
    using idle = await WireClient.login(address);
    using working = await WireClient.login(address);
    await working.ask(Q('BEGIN'));
    const closed = proxy.close();
    expect(await rest(idle)).toEqual(shutdown);
    await expect(WireClient.open(address)).rejects.toMatchObject({ code: 'ECONNREFUSED' });
    expect(await working.ask(Q('COMMIT'))).toEqual(['C COMMIT<0>', 'Z I']);
    expect(await rest(working)).toEqual(shutdown);
    await closed;
  });

  it('ends what is still running after the grace period', async () => {
    const admin = await database.connectDirect();
    const proxy = await proxyFor({ upstream: database.upstream, shutdownGrace: 0.05 });
    using client = await WireClient.login({ ...database.direct, host: proxy.host, port: proxy.port });
    client.send(Q('SELECT pg_sleep(600)'));
    await activity(admin, client).toBe('PgSleep');
    await proxy.close();
    expect(await rest(client)).toEqual(shutdown);
    await activity(admin, client).toBeUndefined();
  });
});
