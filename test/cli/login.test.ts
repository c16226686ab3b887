import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { findTarget } from '../../src/cli/edit/target.js';
import { type EmbeddedServer, startEmbedded } from '../../src/embedded/server.js';
import { Client } from '../support/database.js';
import { need, run } from '../support/programs.js';
import { environment, MAIN, onTerminal, pgmeta, scratchFile, scratchFolder } from './support.js';

describe('where pgmeta edit connects', () => {
  const variables = { PGHOST: 'db', PGPORT: '5433', PGUSER: 'ann', PGSSLMODE: 'verify-full', PGSSLROOTCERT: '/a b' };

  it('follows the PG* variables', () => {
    expect(findTarget({}, variables)).toMatchObject({
      user: 'ann',
      database: 'ann',
      upstream: 'postgres://db:5433?sslmode=verify-full&sslrootcert=%2Fa%20b',
    });
    expect(findTarget({ dbname: 'shop' }, variables).database).toBe('shop');
  });

  it('takes from a URL what it has, and the rest from the variables', () => {
    expect(
      findTarget({ dbname: 'postgresql://bob:p%40ss+@[::1]/shop?sslmode=require&options=-c%20a=+1' }, variables),
    ).toMatchObject({
      user: 'bob',
      password: 'p@ss+',
      database: 'shop',
      options: '-c a=+1',
      upstream: 'postgres://[::1]:5433?sslmode=require&sslrootcert=%2Fa%20b',
    });
    expect(findTarget({ dbname: 'postgres://bob@/shop?host=/run/pg' }, {}).upstream).toBe(
      'postgres://%2Frun%2Fpg:5432',
    );
  });

  it.for([
    [undefined, { PGSERVICE: 'staging' }, 'the service "staging" is not defined'],
    [undefined, { PGHOST: 'a,b' }, 'only one host'],
    ["host=db dbname='shop", {}, 'nor a list of name=value'],
    ['mysql://db', {}, 'not a valid URL'],
    ['postgres://db/shop?servise=staging', {}, 'did you mean "service"'],
    ['service=a', { PGSERVICEFILE: '/nonexistent' }, '/nonexistent does not exist'],
    ['postgres://ann:1?hunter2@db/shop', {}, /^[^2]*$/],
    ['postgres://ann:hunter2@db:port/shop', {}, /^the text after -d is not a valid URL[^2]*$/],
  ] as const)('refuses to guess at %s with %j', ([dbname, given, message]) => {
    expect(() => findTarget({ dbname }, given)).toThrow(message);
  });
});

describe('pgmeta edit, where the server wants a password', () => {
  const EDIT = ['edit', 'SELECT * FROM notes'];
  let server: EmbeddedServer;
  const login = (more = {}) => ({
    PGHOST: '127.0.0.1',
    PGPORT: String(server.port),
    PGUSER: 'ann',
    PGDATABASE: 'postgres',
    EDITOR: 'true',
    ...more,
  });

  beforeAll(async () => {
    server = await startEmbedded();
    const admin = new Client({ host: '127.0.0.1', port: server.port, user: 'postgres' });
    await admin.connect();
    await admin.query("CREATE USER ann PASSWORD 'hunter:2'; CREATE TABLE notes (note text); GRANT ALL ON notes TO ann");
    const rules = 'local all all scram-sha-256\nhost all all 127.0.0.1/32 scram-sha-256\n';
    writeFileSync(join(server.directory, 'data/pg_hba.conf'), rules);
    const loaded = await admin.value('SELECT pg_conf_load_time()');
    await admin.query('SELECT pg_reload_conf()');
    while ((await admin.value('SELECT pg_conf_load_time()')) === loaded);
    await admin.end();
  });
  afterAll(() => server?.stop());

  it('takes it from PGPASSWORD, over a Unix socket too', async () => {
    const { stderr } = await pgmeta(EDIT, login({ PGHOST: server.directory, PGPASSWORD: 'hunter:2' }));
    expect(stderr).toContain('Nothing changed');
  });

  it("takes psql's -h, -p and -U over the variables", async () => {
    const flags = ['-h', server.directory, '-p', String(server.port), '-U', 'ann'];
    const wrong = login({ PGHOST: scratchFolder(), PGPORT: '1', PGUSER: 'bob', PGPASSWORD: 'hunter:2' });
    expect((await pgmeta([...EDIT, ...flags], wrong)).stderr).toContain('Nothing changed');
  });

  it('takes it from the line of ~/.pgpass for the real server', async () => {
    const file = scratchFile('.pgpass', `127.0.0.1:1:*:ann:wrong\n127.0.0.1:${server.port}:postgres:ann:hunter\\:2\n`);
    const { stderr } = await pgmeta(EDIT, login({ HOME: dirname(file) }));
    expect(stderr).toContain('Nothing changed');
    expect(stderr).not.toMatch(/deprecat/i);
  });

  it.for([
    [{ PGSERVICE: 'shop', PGUSER: 'bob', PGPORT: '1' }, {}],
    [{ PGSERVICE: 'missing' }, { dbname: 'service=shop' }],
    [{}, { dbname: 'postgres://?service=shop' }],
    [{ PGSERVICE: 'shop' }, { dbname: 'template1' }],
    [{ PGSERVICE: 'stranger' }, { username: 'ann' }],
    [{}, { username: 'bob', dbname: String.raw`service = stranger user=ann application_name='it\'s me'` }],
    [{ PGSERVICE: 'shared', PGUSER: 'ann' }, {}],
  ])('finds with %j and %j the login that psql finds', async ([variables, flags], context) => {
    const reach = `host=127.0.0.1\r\n  port=${server.port}\npassword=hunter:2\napplication_name=a b\n`;
    const personal = `[stranger]\n${reach}user=bob\ndbname=postgres\n\n[shop]\n# who\nuser=ann\nuser=bob\ndbname=postgres\n${reach}`;
    const shared = `[shop]\nport=1\n[shared]\n${reach}dbname=template1`;
    const env = environment({
      HOME: dirname(scratchFile('.pg_service.conf', personal)),
      PGSYSCONFDIR: dirname(scratchFile('pg_service.conf', shared)),
      ...variables,
    });
    const query = "SELECT inet_server_port(), user, current_database(), current_setting('application_name')";
    const args = Object.entries(flags).map(([name, value]) => `--${name}=${value}`);
    const { stdout, stderr } = await run(need(context, 'psql'), ['-XAtw', ...args, '-c', query], { env });
    const { port, user, database, applicationName } = findTarget(flags, env);
    expect(`${port}|${user}|${database}|${applicationName}\n`, stderr).toBe(stdout);
  });

  it("takes it from a service's password file", async () => {
    const passwords = scratchFile('passwords', '*:*:*:ann:hunter\\:2\n');
    const services = `[shop]\nhost=127.0.0.1\nport=${server.port}\nuser=ann\ndbname=postgres\npassfile=${passwords}`;
    const variables = { PGSERVICEFILE: scratchFile('services', services), EDITOR: 'true' };
    expect((await pgmeta([...EDIT, '-d', 'service=shop'], variables)).stderr).toContain('Nothing changed');
  });

  it('asks on a terminal, without echo', async (context) => {
    const terminal = onTerminal(context, [process.execPath, MAIN, ...EDIT], { env: environment(login()) });
    await terminal.waitFor(/Password for user ann: /);
    terminal.type('hunter:2\r');
    expect(await terminal.exited).toBe(0);
    expect(terminal.output()).not.toContain('hunter');
  });

  it('says in one line what is wrong', async () => {
    const failure = async (more: object) => (await pgmeta(EDIT, login(more))).stderr;
    expect(await failure({})).toMatch(/^pgmeta: the server wants a password .*PGPASSWORD\n$/);
    expect(await failure({ PGPASSWORD: 'x' })).toBe('pgmeta: password authentication failed for user "ann"\n');
    expect(await failure({ PGSSLMODE: 'require' })).toMatch(/^pgmeta: .*does not offer TLS.*\n$/);
    expect(await failure({ PGHOST: scratchFolder() })).toMatch(/^pgmeta: cannot reach .*\n$/);
  });
});
