import { readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { describe, expect, it } from 'vitest';
import { urlOf, useDatabase } from '../support/database.js';
import { need } from '../support/programs.js';
import { environment, launch, MAIN, onTerminal, pgmeta, scratchFile, scratchFolder, workplace } from './support.js';

const node = (program: string) => [process.execPath, '-e', program];

describe('pgmeta run', () => {
  const database = useDatabase(14);
  const RUN = ['run', '--upstream', urlOf(database.direct), '--'];

  it('gives a command a database of its own, and leaves nothing', async (context) => {
    const { env, leftovers } = workplace(context);
    need(context, 'psql');
    const init = ['CREATE TABLE t (n int)', 'INSERT INTO t VALUES (7)'].map(
      (sql) => `--init=${scratchFile('a.sql', sql)}`,
    );
    const script = `psql -XAtc 'META SELECT n FROM t'; psql -XAtc 'SHOW server_version_num' "$DATABASE_URL"; exit 3`;
    const elsewhere = { PGSSLMODE: 'require', PGSERVICE: 'x', PGUSER: 'ann', PGDATABASE: 'x', PGPORT: '1' };
    const args = ['run', ...init, '--server-version', '14', 'sh', '-c', script];
    const result = await pgmeta(args, { ...env, ...elsewhere });
    expect(result).toEqual({ code: 3, stdout: expect.stringMatching(/^7\n14\d{4}\n$/), stderr: '' });
    expect(await leftovers()).toEqual([]);
  });

  it("gives it the upstream's login, with the password that psql would find", async () => {
    const { port } = database.direct;
    const HOME = dirname(scratchFile('.pgpass', `*:${port}:*:ann:p@ss/word\n`));
    const args = ['run', '--upstream', database.upstream, ...node('console.log(JSON.stringify(process.env))')];
    const seen = JSON.parse((await pgmeta(args, { HOME, PGUSER: 'ann', PGDATABASE: 'my shop' })).stdout);
    expect(seen).toMatchObject({ PGHOST: '127.0.0.1', PGUSER: 'ann', PGDATABASE: 'my shop', PGPASSWORD: 'p@ss/word' });
    expect(seen.PGPORT).not.toBe(String(port));
    expect(seen.DATABASE_URL).toBe(`postgres://ann:p%40ss%2Fword@127.0.0.1:${seen.PGPORT}/my%20shop`);
  });

  it.for([
    [['sh', '-c', 'kill -TERM $$'], 143, ''],
    [['no-such-program'], 127, 'pgmeta: cannot run no-such-program: no such command\n'],
  ] as const)('exits as a shell would after %j', async ([command, code, stderr]) => {
    expect(await pgmeta([...RUN, ...command])).toEqual({ code, stdout: '', stderr });
  });

  it('saves what the command left staged, and says where', async (context) => {
    await (await database.connectDirect()).query('CREATE TABLE left_over AS SELECT 1 AS n');
    const psql = [need(context, 'psql'), '-Xq', '-c', 'META EDIT left_over', '-c', 'META SET 1 n = 42'];
    const { stderr } = await pgmeta([...RUN, ...psql], { TMPDIR: scratchFolder() });
    expect(readFileSync(/"path":"(.*?)"/.exec(stderr)?.[1] ?? '', 'utf8')).toMatch(/UPDATE .*left_over.*42/);
  });

  it('refuses --init with an upstream', async () => {
    const { code, stderr } = await pgmeta([...RUN, 'true'], { PGMETA_INIT: 'schema.sql' });
    expect([code, stderr]).toEqual([1, 'pgmeta: --init is for the embedded server, and cannot go with --upstream\n']);
  });

  const LISTENER = node(`
    for (const name of ['SIGINT', 'SIGHUP']) process.on(name, () => console.log('got', name));
    process.on('SIGTERM', () => process.exit(5));
    console.log('parent', process.ppid);
    setTimeout(() => {}, 50_000);`);

  it('passes signals on, and waits for the command', async () => {
    const running = launch(process.execPath, [MAIN, ...RUN, ...LISTENER]);
    await running.waitFor(/parent/);
    for (const signal of ['SIGINT', 'SIGHUP'] as const) {
      running.child.kill(signal);
      await running.waitFor(new RegExp(`got ${signal}`));
    }
    running.child.kill('SIGTERM');
    expect(await running.exited).toBe(5);
  });

  it('lets one Ctrl-C arrive once', async (context) => {
    const terminal = onTerminal(context, [process.execPath, MAIN, ...RUN, ...LISTENER], { env: environment() });
    const [, pid] = await terminal.waitFor(/parent (\d+)\n/);
    terminal.type('\x03');
    await terminal.waitFor(/got SIGINT/);
    process.kill(Number(pid), 'SIGTERM');
    expect(await terminal.exited).toBe(5);
    expect(terminal.output().match(/got SIGINT/g)).toHaveLength(1);
  });
});
