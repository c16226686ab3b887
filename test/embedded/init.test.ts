import { existsSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { readInitFile } from '../../src/embedded/init/file.js';
import { runInitFile } from '../../src/embedded/init/run.js';
import { scratchFile } from '../cli/support.js';
import { type Address, connect, urlOf, useDatabase } from '../support/database.js';
import { need, run } from '../support/programs.js';
import { installationOf } from '../support/servers.js';

async function init(address: Address, content: string | Buffer) {
  return runInitFile(await readInitFile(scratchFile('init.sql', content)), address, address.database, undefined);
}

const AWKWARD = String.raw`
-- a comment; with 'a quote
CREATE TABLE t (id serial PRIMARY KEY, "a;""b" text, x$y$ int); /* one; /* two; */ still; */
INSERT INTO t VALUES (1, 'it''s; here\'), (2, E'a\'; b''\'; c'), (3, $q$ $$; \. $q$), (4, 'two;
\lines');
COPY t (id, "a;""b") FROM stdin; INSERT INTO t VALUES (7, 'after the COPY');
5	it's not; SQL $$ /*
6	\\.
\.
COPY t (id, "a;""b")
  FROM STDIN (FORMAT csv);
8,"Grüße;
日本"
\.
COPY t FROM stdin;
\.
CREATE OR REPLACE FUNCTION f(n int) RETURNS int LANGUAGE sql BEGIN ATOMIC
  SELECT 1; SELECT CASE WHEN n > 0 THEN 1 END;
END;
CREATE TABLE log (id int);
CREATE RULE r AS ON UPDATE TO t DO ALSO (INSERT INTO log VALUES (1); INSERT INTO log VALUES (2));
BEGIN; UPDATE t SET x$y$ = f(id) WHERE id = 1; END;;
CREATE INDEX CONCURRENTLY ON t (x$y$);
SET standard_conforming_strings = off; SET escape_string_warning = off;
INSERT INTO t VALUES (9, 'old\'; style');
INSERT INTO t VALUES (10, 'no semicolon')`;

describe('an init file', () => {
  const [older, newer] = [useDatabase(14), useDatabase(18)];
  const reset = async (database: typeof older) => {
    const client = await database.connectDirect();
    await client.query('DROP SCHEMA public CASCADE; CREATE SCHEMA public');
    return client;
  };
  const CONTENT = 'SELECT t::text FROM t UNION ALL SELECT log::text FROM log ORDER BY 1';

  it.for([
    ['UTF-8', Buffer.from(AWKWARD), AWKWARD],
    ['a byte-order mark', Buffer.from(`\ufeff${AWKWARD}`), AWKWARD],
    ['UTF-16', Buffer.from(`\ufeff${AWKWARD}`, 'utf16le'), AWKWARD],
    ['CRLF', AWKWARD.replaceAll('\n', '\r\n'), AWKWARD.replaceAll('\n', '\r\n')],
  ] as const)('leaves what psql leaves, saved with %s', async ([, content, plain], context) => {
    const [actual, expected] = [await reset(newer), await reset(older)];
    const args = ['-Xq', '-v', 'ON_ERROR_STOP=1', urlOf(older.direct), '-f', scratchFile('init.sql', plain)];
    expect(await run(need(context, 'psql'), args)).toMatchObject({ code: 0, stderr: '' });
    await init(newer.proxied, content);
    expect(await expected.rows(CONTENT)).toHaveLength(12);
    expect(await actual.rows(CONTENT)).toEqual(await expected.rows(CONTENT));
  });

  it.for([[], ['--inserts'], ['--clean'], ['--encoding=EUC_JP', '--use-set-session-authorization']])(
    "may be another server's dump, made with %s",
    async (flags, context) => {
      const newest = `${installationOf(18)}/bin/pg_dump`;
      // A later pg_dump than the server is the harder case, where there is one.
      const [program, source] = existsSync(newest) ? [newest, newer] : [need(context, 'pg_dump'), older];
      const original = await reset(source);
      await init(source.direct, AWKWARD);
      const role = `"Owner ""${source.direct.database}"`;
      await original.query(
        `CREATE ROLE ${role}; GRANT USAGE ON SCHEMA public TO ${role}; CREATE SCHEMA own AUTHORIZATION ${role};
        GRANT ALL ON t TO ${role} WITH GRANT OPTION; SET ROLE ${role}; GRANT SELECT ON t TO PUBLIC; RESET ROLE`,
      );
      const dump = scratchFile('dump.sql', '');
      expect(await run(program, [...flags, '-f', dump, urlOf(source.direct)])).toMatchObject({ code: 0 });
      const expected = await original.rows(CONTENT);
      await original.query(`DROP OWNED BY ${role} CASCADE; DROP ROLE ${role}`);

      const copy = await reset(older);
      await runInitFile(await readInitFile(dump), older.proxied, older.direct.database, undefined);
      expect(await copy.rows(CONTENT)).toEqual(expected);
      await copy.query(`DROP OWNED BY ${role} CASCADE; DROP ROLE ${role}`);
    },
  );

  it('follows \\connect, and may use the tags', async () => {
    const { database } = older.direct;
    const script = `\\connect ${database}\n/* meta */ CREATE TABLE sorted AS SELECT array_sort('{2,1}'::int[]);`;
    expect(await init({ ...older.proxied, database: 'postgres' }, script)).toBe(database);
    expect(await (await connect(older.direct)).value('TABLE sorted')).toBe('{1,2}');
  });

  it.for([
    ["SELECT 1;\n\nSELECT '😀😀😀😀😀😀',\nx\n,\n2;", 'line 4: column "x" does not exist'],
    ['SELECT 1;\n/* why\n*/\n-- and\nSELECT\n1 / 0;', 'line 5: division by zero'],
    ['CREATE TEMP TABLE n (a int);\nCOPY n FROM stdin;\n1\nx\n3\n\\.\n', 'line 4: invalid input syntax'],
    ['CREATE TEMP TABLE n (a int);\nCOPY n FROM stdin;\n1\n\\.\nSELEC 1;', 'line 5: syntax error'],
    ["SELECT 1;\nSELECT 'open;\nSELECT 2;", 'line 2: unterminated quoted string'],
    ['SELECT 1;\n/* open', 'line 2: unterminated /* comment'],
    ['\n\\! true', 'line 2: \\! is a command of psql'],
    ['\\ir more.sql', 'line 1: an init file cannot include another'],
    ['\\c "No where";', 'line 1: database "No where" does not exist'],
    ['BEGIN;\nSELECT 1;\n', 'line 2: a transaction is still open'],
    ['\\connect nowhere', 'line 1: database "nowhere" does not exist'],
    ['CREATE TEMP TABLE n ();\nGRANT ALL ON n TO nobody_here;', 'line 2: role "nobody_here" does not exist'],
    ['\nSELECT pg_terminate_backend(pg_backend_pid());', 'line 2: terminating connection'],
    ['PGDMP\x01\0', 'is an archive'],
  ])('names the line of the error in %j', async ([script, message]) => {
    await expect(init(older.proxied, script)).rejects.toThrow(
      new RegExp(`init\\.sql,? ${message.replace(/[\\*]/g, '\\$&')}`),
    );
  });
});
