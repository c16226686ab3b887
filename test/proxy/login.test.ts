import { once } from 'node:events';
import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connect as connectTls } from 'node:tls';
import { afterAll, beforeAll, beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { startEmbedded } from '../../src/cli/embedded.js';
import type { ProxyOptions } from '../../src/index.js';
import { type Address, Client, connect, proxyFor } from '../support/database.js';
import { findProgram, need, run } from '../support/programs.js';
import { startServer, type TestServer } from '../support/servers.js';
import { cancelRequest, Q, show, sslRequest, startup, WireClient } from '../support/wire.js';

const PASSWORD = 'pässword 1';
const HBA = [
  'host all scram all scram-sha-256',
  'host all md5 all md5',
  'host all cleartext all password',
  'hostnossl all plain_only all trust',
  'host all postgres all trust',
];
const USES_TLS = 'SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()';

let server: TestServer;
let directory: string;
const file = (name: string) => join(directory, name);
const direct = (): Address => ({ host: server.host, port: server.port, user: 'postgres', database: 'postgres' });

async function makeCertificate(name: string, host: string) {
  const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-keyout', file(`${name}.key`)];
  const subject = ['-subj', `/CN=${host}`, '-addext', `subjectAltName=DNS:${host}`];
  const { code, stderr } = await run('openssl', ['req', '-x509', ...key, ...subject, '-out', file(`${name}.crt`)]);
  expect(code, stderr).toBe(0);
}

/** All of it goes through SQL, so that a server in a container is set up the same way. */
async function configure(admin: Client) {
  const install = (name: string, text: string) =>
    admin.query(
      `COPY (SELECT string_to_table(${admin.escapeLiteral(text)}, E'\\n')) TO PROGRAM 'umask 077; cat > ${name}'`,
    );
  for (const name of ['server.crt', 'server.key']) await install(name, await readFile(file(name), 'utf8'));
  await install('pg_hba.conf', HBA.join('\n'));
  await admin.query(`
    CREATE USER scram PASSWORD '${PASSWORD}'; CREATE USER cleartext PASSWORD '${PASSWORD}'; CREATE USER plain_only;
    SET password_encryption = md5; CREATE USER md5 PASSWORD '${PASSWORD}'`);
  await admin.query('ALTER SYSTEM SET ssl = on');
  await admin.query('SELECT pg_reload_conf()');
  while ((await admin.value('SHOW ssl')) !== 'on') await admin.query('SELECT pg_sleep(0.01)');
}

beforeAll(async () => {
  if (!findProgram('openssl')) return;
  directory = await mkdtemp(join(tmpdir(), 'pgmeta-login-'));
  server = await startServer(18);
  await Promise.all([makeCertificate('server', 'localhost'), makeCertificate('proxy', 'localhost')]);
  const admin = new Client(direct());
  await admin.connect();
  await configure(admin).finally(() => admin.end());
});
beforeEach((context) => void need(context, 'openssl'));
afterAll(async () => {
  await server?.stop();
  if (directory) await rm(directory, { recursive: true });
});

async function through(parameters: string, options: Partial<ProxyOptions> = {}, host = server.host): Promise<Address> {
  const proxy = await proxyFor({ upstream: `postgres://${host}:${server.port}?${parameters}`, ...options });
  return { ...direct(), host: proxy.host, port: proxy.port };
}
const clientTls = () => ({ tlsCert: file('proxy.crt'), tlsKey: file('proxy.key') });

function psql(program: string, { host, port }: Address, settings: string, password = PASSWORD) {
  const args = [
    '-XAtw',
    `host=${host} port=${port} dbname=postgres ${settings}`,
    '-c',
    USES_TLS,
    '-c',
    "META SELECT format('ok')",
  ];
  return run(program, args, { env: { ...process.env, PGPASSWORD: password } });
}

describe.each([
  ['plain', 'disable'],
  ['plain', 'require'],
  ['TLS', 'disable'],
  ['TLS', 'require'],
])('a %s client, and upstream sslmode=%s', (clientLeg, sslmode) => {
  const start = () => through(`sslmode=${sslmode}`, clientLeg === 'TLS' ? clientTls() : {});
  const ssl = clientLeg === 'TLS' && { rejectUnauthorized: false };
  const upstreamTls = sslmode === 'require' ? 't' : 'f';

  it.for(['postgres', 'scram', 'md5', 'cleartext'])(
    'logs in as %s with psql and node-postgres',
    async (user, context) => {
      const address = await start();
      const client = await connect({ ...address, user, password: PASSWORD, ssl });
      expect(await client.value(USES_TLS)).toBe(upstreamTls);
      expect(await psql(need(context, 'psql'), address, `user=${user}`)).toMatchObject({
        stdout: `${upstreamTls}\nok\n`,
        stderr: '',
      });
    },
  );

  it.each(['scram', 'md5'])("gives %s the server's own error for a wrong password", async (user) => {
    const expected = await connect({ ...direct(), user, password: 'wrong' }).catch((error) => error);
    const { code, message, routine } = expected;
    expect(code).toBe('28P01');
    await expect(connect({ ...(await start()), user, password: 'wrong', ssl })).rejects.toMatchObject({
      code,
      message,
      routine,
    });
  });

  it('runs nothing that is pipelined behind the start-up packet when a password is due', async () => {
    const address = { ...(await start()), user: 'scram' };
    using client = await (clientLeg === 'TLS' ? openTls(address) : WireClient.open(address));
    client.send(startup(address), Q('META STATUS'));
    expect((await client.until()).map(({ type }) => type).join('')).toBe('RE');
  });
});

async function openTls(address: Address, how: 'requested' | 'direct' = 'requested', ALPNProtocols = ['postgresql']) {
  const client = await WireClient.open(address);
  if (how === 'requested') {
    client.send(sslRequest);
    expect(String(await client.take(1))).toBe('S');
  }
  client.attach(
    connectTls({
      socket: client.socket,
      servername: 'localhost',
      ca: await readFile(file('proxy.crt')),
      ALPNProtocols,
    }),
  );
  await once(client.socket, 'secureConnect');
  return client;
}

describe('TLS towards clients', () => {
  it.each(['requested', 'direct'] as const)('carries large results and a cancel when %s', async (how) => {
    const address = await through('sslmode=require', clientTls());
    using client = await openTls(address, how);
    await client.logIn(address);
    expect(await client.ask(Q("SELECT repeat('x', 1000) FROM generate_series(1, 20000)"))).toHaveLength(20_003);

    client.send(Q('SELECT pg_sleep(60)'));
    const admin = await connect(direct());
    await expect
      .poll(() => admin.value("SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'PgSleep'"), {
        timeout: 20_000,
      })
      .toBe('1');
    using canceller = await openTls(address, how);
    canceller.send(cancelRequest(client.key));
    expect((await client.ask()).slice(-2)).toEqual([expect.stringContaining('57014'), 'Z I']);
  });

  it('refuses direct TLS without ALPN', async () => {
    using client = await openTls(await through('', clientTls()), 'direct', []);
    expect((await client.until()).map(show)).toEqual([expect.stringMatching(/FATAL 08P01 .*ALPN/)]);
  });

  it('refuses plain bytes right behind SSLRequest', async () => {
    const address = await through('', clientTls());
    using client = await WireClient.open(address);
    client.send(sslRequest, startup(address));
    expect((await client.until()).map(show)).toEqual([expect.stringMatching(/FATAL 08P01 .*unencrypted/)]);
  });

  it('cannot serve channel_binding=require', async (context) => {
    const { stderr } = await psql(
      need(context, 'psql'),
      await through('', clientTls()),
      'user=scram channel_binding=require',
    );
    expect(stderr).toContain('channel binding');
  });
});

describe("upstream sslmode has libpq's meaning", () => {
  it.for([
    ['prefer', '', '127.0.0.1', 'postgres'],
    ['prefer', '', '127.0.0.1', 'plain_only'],
    ['require', '', '127.0.0.1', 'postgres'],
    ['require', '', '127.0.0.1', 'plain_only'],
    ['require', 'proxy.crt', '127.0.0.1', 'postgres'],
    ['verify-ca', 'server.crt', '127.0.0.1', 'postgres'],
    ['verify-ca', 'proxy.crt', 'localhost', 'postgres'],
    ['verify-full', 'server.crt', '127.0.0.1', 'postgres'],
    ['verify-full', 'server.crt', 'localhost', 'postgres'],
  ])('%s, root certificate "%s", host %s, user %s', async ([sslmode, root, host, user], context) => {
    const settings = [`sslmode=${sslmode}`, ...(root ? [`sslrootcert=${file(root)}`] : [])];
    const expected = await psql(need(context, 'psql'), { ...direct(), host }, `user=${user} ${settings.join(' ')}`);
    const actual = await psql(need(context, 'psql'), await through(settings.join('&'), {}, host), `user=${user}`);
    // Nothing for a refused login, else whether TLS is on.
    expect(actual.stdout[0], actual.stderr).toBe(expected.stdout[0]);
  });
});

it('reaches an upstream on a Unix socket, which offers no TLS over TCP', async () => {
  const local = await startEmbedded();
  onTestFinished(() => local.stop());
  const login = async (upstream: string) =>
    connect({ ...direct(), host: '127.0.0.1', port: (await proxyFor({ upstream })).port });
  for (const upstream of [
    `${local.directory}:${local.port}`,
    `postgres://me@/db?host=${local.directory}&port=${local.port}`,
  ]) {
    expect(await (await login(upstream)).value('SELECT inet_client_addr()')).toBeNull();
  }
  await expect(login(`postgres://127.0.0.1:${local.port}?sslmode=require`)).rejects.toThrow('does not offer TLS');
});
