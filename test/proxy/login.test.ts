import { once } from 'node:events';
import { copyFile, mkdir, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connect as connectTls } from 'node:tls';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { startEmbedded } from '../../src/embedded/server.js';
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
  'hostssl all tls_only all trust',
  'hostssl all scram_tls all scram-sha-256',
  'hostssl all certified all cert',
  'host all postgres all trust',
];
const USES_TLS = 'SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()';

let server: TestServer;
let directory: string;
const file = (name: string) => join(directory, name);
const direct = (): Address => ({ host: server.host, port: server.port, user: 'postgres', database: 'postgres' });

async function openssl(...args: string[]) {
  const { code, stderr } = await run('openssl', args, { cwd: directory });
  expect(code, stderr).toBe(0);
}

function makeCertificate(name: string, commonName: string, alternatives?: string) {
  const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-keyout', `${name}.key`];
  const names = ['-subj', `/CN=${commonName}`, ...(alternatives ? ['-addext', `subjectAltName=${alternatives}`] : [])];
  return openssl('req', '-x509', ...key, ...names, '-out', `${name}.crt`);
}

/** The server's certificate is its own root. `clean.crl` revokes nothing, and `revoked.crl` revokes it. */
async function makeRevocationLists() {
  await writeFile(file('index'), '');
  await writeFile(file('ca.cnf'), '[ca]\ndefault_ca=c\n[c]\ndatabase=index\ndefault_md=sha256\ndefault_crl_days=1');
  const ca = (name: string) => ['ca', '-config', 'ca.cnf', '-cert', `${name}.crt`, '-keyfile', `${name}.key`];
  await openssl(...ca('server'), '-gencrl', '-out', 'clean.crl');
  await openssl(...ca('proxy'), '-gencrl', '-out', 'other.crl');
  await openssl(...ca('server'), '-revoke', 'server.crt');
  await mkdir(file('lists'));
  for (const name of ['revoked.crl', 'lists/revoked.crl']) await openssl(...ca('server'), '-gencrl', '-out', name);
  await openssl('rehash', 'lists');
  await writeFile(file('both.crl'), `${await readFile(file('other.crl'))}${await readFile(file('clean.crl'))}`);
}

/** All of it goes through SQL, so that a server in a container is set up the same way. */
async function configure(admin: Client) {
  const install = (name: string, text: string) =>
    admin.query(
      `COPY (SELECT string_to_table(${admin.escapeLiteral(text)}, E'\\n')) TO PROGRAM 'umask 077; cat > ${name}'`,
    );
  for (const name of ['server.crt', 'server.key', 'client.crt'])
    await install(name, await readFile(file(name), 'utf8'));
  await install('pg_hba.conf', HBA.join('\n'));
  await admin.query(`
    CREATE USER scram PASSWORD '${PASSWORD}'; CREATE USER cleartext PASSWORD '${PASSWORD}'; CREATE USER plain_only;
    CREATE USER tls_only; CREATE USER certified; CREATE USER scram_tls PASSWORD '${PASSWORD}';
    SET password_encryption = md5; CREATE USER md5 PASSWORD '${PASSWORD}'`);
  await admin.query("ALTER SYSTEM SET ssl_ca_file = 'client.crt'");
  await admin.query('ALTER SYSTEM SET ssl = on');
  await admin.query('SELECT pg_reload_conf()');
  while ((await admin.value('SHOW ssl')) !== 'on') await admin.query('SELECT pg_sleep(0.01)');
}

beforeAll(async () => {
  if (!findProgram('openssl')) return;
  directory = await mkdtemp(join(tmpdir(), 'pgmeta-login-'));
  server = await startServer(18);
  await Promise.all([
    makeCertificate('server', '127.0.0.1', 'DNS:localhost,DNS:*.db.test'),
    makeCertificate('proxy', 'localhost'),
  ]);
  await makeRevocationLists();
  await makeCertificate('client', 'certified');
  await openssl('pkey', '-in', 'client.key', '-aes256', '-passout', 'pass:a b', '-out', 'locked.key');
  await mkdir(file('.postgresql'));
  for (const kind of ['crt', 'key']) await copyFile(file(`client.${kind}`), file(`.postgresql/postgresql.${kind}`));
  const admin = new Client(direct());
  await admin.connect();
  await configure(admin).finally(() => admin.end());
});
beforeEach((context) => void need(context, 'openssl'));
afterEach(() => vi.unstubAllEnvs());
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

describe('channel binding', () => {
  const binder = { user: 'scram', password: PASSWORD, enableChannelBinding: true };

  it.for(['', 'sslmode=allow', 'sslmode=disable'])(
    'lets in a plain client that could bind, with "%s"',
    async (text) => {
      const address = await through(text);
      expect(await (await connect({ ...address, ...binder })).value(USES_TLS)).toBe('f');
      await expect(connect({ ...address, ...binder, password: 'wrong' })).rejects.toMatchObject({ code: '28P01' });
    },
  );

  it.for([
    ['sslmode=require', 'scram'],
    ['', 'scram_tls'],
  ])('tells that client what to change where TLS is a must: "%s" for %s', async ([text, user]) => {
    await expect(connect({ ...(await through(text)), ...binder, user })).rejects.toMatchObject({
      code: '28000',
      hint: expect.stringContaining('--tls-cert'),
    });
    const secure = { ...(await through(text, clientTls())), ssl: { rejectUnauthorized: false } };
    expect(await (await connect({ ...secure, ...binder, user })).value(USES_TLS)).toBe('t');
  });

  it('is required of the server, or left out, as the upstream says', async () => {
    const login = { user: 'scram', password: PASSWORD };
    const ssl = { rejectUnauthorized: false };
    const required = await through('channel_binding=require', clientTls());
    await connect({ ...required, ...login, ssl });
    await connect({ ...(await through('channel_binding=require', { listen: directory })), ...login });
    await connect({ ...(await through('channel_binding=disable', clientTls())), ...login, ssl });
    await expect(connect({ ...required, ...login })).rejects.toThrow('this client has no TLS');
    for (const user of ['postgres', 'md5', 'cleartext']) {
      await expect(connect({ ...required, ...login, user, ssl })).rejects.toThrow('the server does not offer it');
    }
  });
});

describe("the upstream's parameters have libpq's meaning", () => {
  const inFolder = (text: string) => text.replaceAll('./', `${directory}/`);

  /** Whether TLS is on, or undefined for a refusal: by psql itself, and through the proxy. */
  async function outcomes(program: string, parameters: string, user = 'postgres') {
    const url = `postgres://${user}@127.0.0.1:${server.port}/postgres?${inFolder(parameters)}`;
    const { stdout } = await run(program, ['-XAtw', url, '-c', USES_TLS]);
    const { host, port } = await proxyFor({ upstream: url });
    const actual = await connect({ ...direct(), host, port, user, ssl: false }).then(
      (client) => client.value(USES_TLS),
      () => undefined,
    );
    return [stdout[0], actual];
  }

  it.for([
    ['t', ''],
    ['f', '', 'plain_only'],
    ['f', 'sslrootcert=./proxy.crt'],
    ['f', 'sslmode=allow'],
    ['t', 'sslmode=allow', 'tls_only'],
    [undefined, 'sslmode=allow', 'nobody'],
    [undefined, 'sslmode=allow&sslrootcert=./proxy.crt', 'tls_only'],
    ['t', 'sslmode=require'],
    [undefined, 'sslmode=require', 'plain_only'],
    [undefined, 'ssl=true', 'plain_only'],
    [undefined, 'requiressl=1', 'plain_only'],
    [undefined, 'sslmode=disable&sslmode=require', 'plain_only'],
    ['f', 'ssl=true&sslmode=disable'],
    [undefined, 'sslmode=require&sslrootcert=./proxy.crt'],
    ['t', 'sslmode=verify-ca&sslrootcert=./server.crt&host=other.test&hostaddr=127.0.0.1'],
    [undefined, 'sslmode=verify-ca&sslrootcert=./proxy.crt'],
    ['t', 'sslmode=verify-full&sslrootcert=./server.crt'],
    ['t', 'sslmode=verify-full&sslrootcert=./server.crt&host=localhost&sslsni=0'],
    ['t', 'sslmode=verify-full&sslrootcert=./server.crt&host=A.db.test&hostaddr=127.0.0.1'],
    [undefined, 'sslmode=verify-full&sslrootcert=./server.crt&host=a.b.db.test&hostaddr=127.0.0.1'],
    [undefined, 'sslmode=verify-full&sslrootcert=./server.crt&host=127.0.0.2&hostaddr=127.0.0.1'],
    ['t', 'sslmode=require&sslrootcert=./server.crt&sslcrl=./clean.crl'],
    ['t', 'sslmode=require&sslrootcert=./server.crt&sslcrl=./both.crl'],
    [undefined, 'sslmode=require&sslrootcert=./server.crt&sslcrl=./revoked.crl'],
    [undefined, 'sslmode=require&sslrootcert=./server.crt&sslcrldir=./lists'],
    [undefined, '', 'certified'],
    ['t', 'sslcert=./client.crt&sslkey=./locked.key&sslpassword=a%20b', 'certified'],
    ['t', 'sslmode=require&ssl_min_protocol_version=TLSv1.3'],
    [undefined, 'sslmode=require&ssl_min_protocol_version=TLSv1&ssl_max_protocol_version=TLSv1.1'],
  ])('gives %s for "%s", user %s', async ([tls, parameters, user], context) => {
    expect(await outcomes(need(context, 'psql'), parameters ?? '', user)).toEqual([tls, tls]);
  });

  it.for([
    [undefined, { PGSSLMODE: 'require' }, '', 'plain_only'],
    [undefined, { PGREQUIRESSL: '1' }, '', 'plain_only'],
    ['t', { HOME: './' }, '', 'certified'],
    ['f', { PGSSLMODE: 'require' }, 'sslmode=disable'],
    [undefined, { PGSSLROOTCERT: './server.crt', PGSSLCRL: './revoked.crl' }, 'sslmode=verify-ca'],
    ['t', { PGSSLROOTCERT: './proxy.crt' }, 'sslmode=require&sslrootcert='],
  ] as const)('gives %s for %j and "%s"', async ([tls, variables, parameters, user], context) => {
    for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, inFolder(value));
    expect(await outcomes(need(context, 'psql'), parameters, user)).toEqual([tls, tls]);
  });

  it('starts TLS at once with sslnegotiation=direct', async () => {
    const address = await through('sslmode=require&sslnegotiation=direct');
    expect(await (await connect(address)).value(USES_TLS)).toBe('t');
  });

  it.for([
    ['sslmod=require', 'did you mean "sslmode"'],
    ['SSLMODE=require', 'did you mean "sslmode"'],
    ['sslmode=required', 'sslmode must be one of'],
    ['sslmode=', 'sslmode must be one of'],
    ['sslmode', 'not a valid URL'],
    ['ssl=1', 'use sslmode'],
    ['sslnegotiation=direct', 'needs sslmode=require'],
    ['sslmode=require&sslcrl=./revoked.crl', 'needs a root certificate'],
    ['sslrootcert=./server.crt&sslcrl=./missing.crl', 'cannot load the revocation list'],
    ['sslrootcert=./server.crt&sslcrl=./server.crt', 'holds none'],
    ['gssencmode=require', 'cannot honour'],
    ['require_auth=scram-sha-256', 'cannot honour'],
    ['sslcertmode=require', 'cannot honour'],
    ['target_session_attrs=primary', 'cannot honour'],
    ['host=a,b', 'only one host'],
  ])('refuses %s', async ([parameters, message]) => {
    await expect(through(inFolder(parameters))).rejects.toThrow(message);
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
