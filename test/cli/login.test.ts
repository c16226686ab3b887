import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { findTarget } from '../../src/cli/edit/target.js';
import { type EmbeddedServer, startEmbedded } from '../../src/cli/embedded.js';
import { Client } from '../support/database.js';
import { environment, MAIN, onTerminal, pgmeta, scratchFile, scratchFolder } from './support.js';

describe('where pgmeta edit connects', () => {
  const variables = { PGHOST: 'db', PGPORT: '5433', PGUSER: 'ann', PGSSLMODE: 'verify-full', PGSSLROOTCERT: '/a b' };

  it('follows the PG* variables', () => {
    expect(findTarget(undefined, variables)).toMatchObject({
      user: 'ann',
      database: 'ann',
      upstream: 'postgres://db:5433?sslmode=verify-full&sslrootcert=%2Fa%20b',
    });
    expect(findTarget('shop', variables).database).toBe('shop');
  });

  it('takes from a URL what it has, and the rest from the variables', () => {
    expect(
      findTarget('postgresql://bob:p%40ss+@[::1]/shop?sslmode=require&options=-c%20a=+1', variables),
    ).toMatchObject({
      user: 'bob',
      password: 'p@ss+',
      database: 'shop',
      options: '-c a=+1',
      upstream: 'postgres://[::1]:5433?sslmode=require&sslrootcert=%2Fa%20b',
    });
    expect(findTarget('postgres://bob@/shop?host=/run/pg', variables).upstream).toBe('/run/pg:5433');
  });

  it.for([
    [undefined, { PGSERVICE: 'staging' }, 'PGSERVICE is not supported'],
    [undefined, { PGHOST: 'a,b' }, 'only one host'],
    ['host=db dbname=shop', {}, '-d takes a postgres:// URL'],
    ['postgres://db/shop?service=staging', {}, 'only these parameters'],
    ['postgres://ann:hunter2@db:port/shop', {}, /^the URL after -d is malformed[^2]*$/],
  ] as const)('refuses to guess at %s with %j', ([dbname, given, message]) => {
    expect(() => findTarget(dbname, given)).toThrow(message);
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
