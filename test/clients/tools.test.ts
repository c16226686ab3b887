import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, type TestContext } from 'vitest';
import { urlOf, useDatabase, VERSIONS } from '../support/database.js';
import { need, run } from '../support/programs.js';

async function scratchFile(name: string, content: string | Buffer = '') {
  const directory = await mkdtemp(join(tmpdir(), 'pgmeta-tools-'));
  onTestFinished(() => rm(directory, { recursive: true }));
  await writeFile(join(directory, name), content);
  return join(directory, name);
}

async function succeed(context: TestContext, program: string, args: string[], input?: string) {
  const { code, stdout, stderr } = await run(need(context, program), args, { input });
  expect(code, stderr).toBe(0);
  return stdout;
}

const oracle = useDatabase(18);

describe.each(VERSIONS)('on PostgreSQL %i', (version) => {
  const database = useDatabase(version);

  it('psql prints what it prints directly', async (context) => {
    const script = `
      CREATE TEMP TABLE t (n int, s text);
      COPY t FROM STDIN;\n2\tMETA HELP\n1\t/* meta */\n\\.
      \\copy t to stdout
      LISTEN news; NOTIFY elsewhere;
      ${"/* meta */ SELECT format('%I', 'A b'), array_sort('{2,1}'::int[]);\n".repeat(7)}
      SELECT array_sort(array_agg(n)) FROM t /* meta */;
      SELECT 1 \\; /* meta */ SELECT array_reverse(array_agg(s)) FROM t;
      /* meta */ SELECT array_sort(ARRAY[n]), nothing FROM t;`;
    const psql = (url: string) => run(need(context, 'psql'), ['-X', url], { input: script });
    const expected = await psql(urlOf(oracle.direct));
    expect(expected.stdout).toContain('{1,2}');
    expect(await psql(urlOf(database.proxied))).toEqual(expected);
  });

  it('psql moves a large object through the fast-path call', async (context) => {
    const content = Buffer.alloc(300_000, '\0; META HELP');
    const [source, copy] = [await scratchFile('in', content), await scratchFile('out')];
    await succeed(
      context,
      'psql',
      ['-X', urlOf(database.proxied)],
      `\\lo_import ${source}\n\\lo_export :LASTOID ${copy}`,
    );
    expect((await readFile(copy)).equals(content)).toBe(true);
  });

  it.for(['simple', 'extended', 'prepared'])('pgbench runs in %s mode', async (mode, context) => {
    const url = urlOf(database.proxied);
    const tagged = await scratchFile(
      'tagged.sql',
      `\\set n random(1, 100)
       META SELECT format('%s', :n::int) AS same \\gset
       /* meta */ SELECT (array_sort(ARRAY[bid, 0]))[1] AS zero FROM pgbench_branches \\gset
       SELECT 1 / (:same::int = :n::int AND :zero::int = 0)::int;`,
    );
    await succeed(context, 'pgbench', ['-i', '-q', url]);
    const report = await succeed(context, 'pgbench', [
      '-M',
      mode,
      '-c',
      '4',
      '-t',
      '50',
      '-b',
      'tpcb-like',
      '-f',
      tagged,
      url,
    ]);
    expect(report).toContain('processed: 200/200');
    const balanced = 'SELECT (SELECT sum(abalance) FROM pgbench_accounts) = (SELECT sum(delta) FROM pgbench_history)';
    expect(await (await database.connectDirect()).value(balanced)).toBe('t');
  });
});

// pg_dump refuses a server newer than itself, so this takes the oldest.
describe('pg_dump and pg_restore', () => {
  const source = useDatabase(14, {
    setup: `
      CREATE TABLE t (meta int PRIMARY KEY, s text);
      INSERT INTO t SELECT n, '; META HELP' FROM generate_series(1, 20000) n;
      CREATE FUNCTION f() RETURNS int LANGUAGE sql AS $$ /* meta */ SELECT 1 $$;
      SELECT lo_from_bytea(0, 'large')`,
  });
  const target = useDatabase(14);

  it('copy a database whole', async (context) => {
    const archive = await scratchFile('dump');
    await succeed(context, 'pg_dump', ['-Fc', '-f', archive, urlOf(source.proxied)]);
    await succeed(context, 'pg_restore', ['-j', '2', '-d', urlOf(target.proxied), archive]);
    const text = async (url: string) => (await succeed(context, 'pg_dump', [url])).replace(/^\\(un)?restrict .*/gm, '');
    expect(await text(urlOf(target.direct))).toBe(await text(urlOf(source.direct)));
  });
});
