import { existsSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { parse } from 'csv-parse/sync';
import { describe, expect, it } from 'vitest';
import { connect, urlOf, useDatabase } from '../support/database.js';
import { need, run } from '../support/programs.js';
import { newestProgram } from './support.js';

const SETUP = `${readFileSync(new URL('../../config/demo.sql', import.meta.url), 'utf8')}
  CREATE SCHEMA other;
  CREATE TABLE other."Mixed Case" ("名前" text DEFAULT 'こんにちは', "é" int CHECK ("é" > 0), c text COLLATE "C");
  COMMENT ON COLUMN other."Mixed Case".c IS E'two\\nlines\\twith a tab\\r and \\x01';
  CREATE TABLE "it's" (a int);
  CREATE TABLE "back\\slash" (a int);
  CREATE TABLE "line
break" (a int);
  CREATE TABLE measures (at date NOT NULL, n serial, twice int GENERATED ALWAYS AS (n * 2) STORED) PARTITION BY RANGE (at);
  CREATE TABLE measures_2025 PARTITION OF measures FOR VALUES FROM ('2025-01-01') TO ('2026-01-01');
  CREATE INDEX ON measures (at);
  CREATE UNLOGGED TABLE heir (extra int) INHERITS (posts) WITH (fillfactor = 50);
  CREATE MATERIALIZED VIEW totals AS SELECT count(*) FROM orders;
  CREATE VIEW checked WITH (security_barrier) AS SELECT * FROM products WHERE in_stock WITH CHECK OPTION;
  CREATE TYPE pair AS (a int, b text);
  CREATE DOMAIN positive AS int NOT NULL CHECK (VALUE > 0);
  CREATE FUNCTION touch() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN\n  RETURN NEW;\nEND$$;
  CREATE FUNCTION "it's"(a int, b text) RETURNS int LANGUAGE sql RETURN a;
  CREATE PROCEDURE tidy() LANGUAGE sql AS 'SELECT 1';
  CREATE TRIGGER touch BEFORE UPDATE ON orders FOR EACH ROW EXECUTE FUNCTION touch();
  CREATE TRIGGER off BEFORE INSERT ON orders FOR EACH ROW EXECUTE FUNCTION touch();
  ALTER TABLE orders DISABLE TRIGGER off, ENABLE ROW LEVEL SECURITY, REPLICA IDENTITY FULL;
  CREATE POLICY own ON orders TO pg_monitor USING (quantity > 0);
  CREATE RULE keep AS ON DELETE TO orders DO ALSO NOTHING;
  COMMENT ON RULE keep ON orders IS 'a rule';
  CREATE STATISTICS pairs ON customer_id, product_id FROM orders;
  GRANT SELECT (name), INSERT ON customers TO pg_monitor;
  ALTER DEFAULT PRIVILEGES IN SCHEMA other GRANT SELECT ON TABLES TO pg_monitor;
  CREATE FOREIGN DATA WRAPPER nowhere;
  CREATE SERVER far FOREIGN DATA WRAPPER nowhere OPTIONS (a 'b');
  CREATE USER MAPPING FOR PUBLIC SERVER far;
  CREATE FOREIGN TABLE remote (a int OPTIONS (c 'd')) SERVER far OPTIONS (e 'f');
  CREATE PUBLICATION news FOR TABLE orders;
  SELECT lo_create(4242);`;

// Other tests add databases and roles meanwhile, so those are listed by pattern.
const LISTINGS = String.raw`
  \d | \d+ | \dS | \da sum | \dA | \dA+ | \dAc btree int4 | \dAf+ hash text | \dAo gin jsonb_ops | \dAp+ btree bool_ops
  \db pg_default | \dc utf8_to_win* | \dconfig work_mem | \dconfig+ *_timeout | \dC+ money | \dd | \dD+ | \ddp | \dE+
  \des+ | \det+ | \deu+ | \dew+ | \df | \df+ touch | \dfp | \dft | \dfnS abs | \df abs int4 | \dfa sum | \dfw rank
  \dF english | \dFd+ simple | \dFp | \dFt+ | \dg postgres | \du+ postgres | \duS pg_mon* | \di+ | \dl+ | \lo_list | \dL+
  \dm+ | \dn | \dn+ public | \do - int4 int4 | \dO+ "C" | \dp | \dpS pg_am | \z customers | \dP | \dP+ | \dPtn | \dPi
  \drg pg_monitor | \dRp | \dRs+ | \ds+ | \dt | \dt+ | \dtS | \dt *.*order* | \dt other.* | \dt ORD?RS | \dtv | \dti+
  \dvsE+ | \dsm | \dit pg_toast.pg_toast_1255* | \dT | \dT+ | \du postgres | \dv+ | \dx | \dX | \dy+ | \l template?
  \list template0 | \dt "it's" | \dt 'it''s' | \dt "back\slash" | \dt '"line\nbreak"' | \dt 'o\x72\144ers'
  \dt other."Mixed Case" | \dt (posts|orders) | \du+ limited_?`;
const TEXTS = String.raw`
  \d orders | \d+ orders | \d+ customers | \d+ other."Mixed Case" | \d+ measures* | \d+ heir | \d+ posts | \d+ open_orders
  \d+ totals | \d+ checked | \d pair | \d+ remote | \d+ orders_id_seq | \d+ orders_pkey | \d "it's" | \d line* | \dS pg_am
  \d+ public.* | \dx+ plpgsql | \dF+ simple | \dFp+ | \dRp+ | \sf touch | \sf+ touch | \sf "it's"(int, text) | \sf tidy
  \sv open_orders | \sv+ checked | \h drop table | \h abort | \help drop index | \h nonsense`;

const commandsIn = (text: string) => text.trim().split(/ \| |\n\s*/);
const SEPARATOR = '-- next --\n';

const ROLES = `CREATE ROLE limited_0 CONNECTION LIMIT 0; CREATE ROLE limited_1 LOGIN CONNECTION LIMIT 1;
  CREATE ROLE limited_5 CONNECTION LIMIT 5 VALID UNTIL 'infinity'`;

describe.each([14, 18, 19] as const)('on PostgreSQL %i', (version) => {
  const database = useDatabase(version, { setup: SETUP + ROLES });

  /** What psql prints for each command. An older psql has other columns and words, so it judges only 14, and less. */
  async function printedBy(psql: string, commands: string[], flags: string[]) {
    const isCurrent = / 18\./.test((await run(psql, ['--version'])).stdout);
    const judged = isCurrent
      ? commands
      : commands.filter((text) => version === 14 && /^\\(d[tivs]?|s[fv])\+? \w+$/.test(text));
    const input = judged.map((command) => `${command}\n\\echo ${SEPARATOR}`).join('');
    const env = { PGCLIENTENCODING: 'UTF8', LC_ALL: 'C' };
    const { stdout } = await run(psql, ['-X', ...flags, urlOf(database.direct)], { input, env });
    const outputs = stdout.split(SEPARATOR);
    expect(outputs).toHaveLength(judged.length + 1);
    return judged.map((command, index) => [command, outputs[index]]);
  }

  it('a listing has the headings and cells of psql, in both protocols', async (context) => {
    const client = await database.connect();
    const commands = commandsIn(LISTINGS);
    for (const [command, csv] of await printedBy(newestProgram(context, 'psql'), commands, ['--csv'])) {
      const { fields, rows } = await client.query({ text: command, rowMode: 'array' });
      const cells = rows.map((row) => row.map((cell) => cell ?? ''));
      expect.soft([fields.map(({ name }) => name), ...cells], command).toEqual(parse(csv));
    }
    for (const command of commands) {
      const query = { text: command, queryMode: 'extended' };
      await expect(client.query(query), command).resolves.toMatchObject({ command: 'SELECT' });
    }
  });

  it('anything else is the text of psql', async (context) => {
    const client = await database.connect();
    for (const [command, text] of await printedBy(newestProgram(context, 'psql'), commandsIn(TEXTS), [])) {
      const lines = (await client.rows(command)).flat();
      expect.soft(lines, command).toEqual(text.replace(/\n+$/, '').split('\n'));
    }
  });
});

describe('on any server', () => {
  const database = useDatabase(14, { setup: SETUP });

  it.each([
    ['\\d nosuch', '42P01'],
    ['\\d+ nosuch*', '42P01'],
    ["\\d ''", '42P01'],
    ['\\sv nosuch', '42P01'],
    ['\\sv orders', '42809'],
    ['\\sv totals', '42809'],
    ['\\sf nosuch', '42883'],
    ['\\sf abs', '42725'],
    ['\\sf', '42601'],
    ['\\dx+ nosuch', '42704'],
    ['\\dt (', '2201B'],
    ['\\dt a.b.c.d', '42601'],
    ['\\dt elsewhere.public.orders', '0A000'],
    ['\\dq', '42601'],
    ['\\lnosuch', '42601'],
    ['\\dt \\dv', '42601'],
    ['\\dt `date`', '0A000'],
    [`\\dt ${'x'.repeat(5000)}`, '54000'],
    ...['! date', 'i x', 'o x', 'copy t to x', 'c x', 's', 'set a', 'lo_export 1 x'].map((text) => [
      `\\${text}`,
      '0A000',
    ]),
  ])('error %#', async (command, code) => {
    const client = await database.connect();
    expect((await client.failure(command)).code).toBe(code);
    expect(await client.value('SELECT 1')).toBe('1');
  });

  it('a listing of nothing keeps its columns, and an extra argument gets a warning', async () => {
    const client = await database.connect();
    const { fields, rows } = await client.query('\\dtx nosuch more;');
    expect([fields.map(({ name }) => name), rows]).toEqual([['Schema', 'Name', 'Type', 'Owner'], []]);
    expect(client.notices.map(({ message }) => message)).toEqual(['\\dt: extra argument "more" ignored']);
  });

  it.each(['on', 'off'])('a pattern stays text with standard_conforming_strings %s', async (setting) => {
    const client = await database.connect({ options: `-c standard_conforming_strings=${setting}` });
    const names = async (pattern: string) => (await client.rows(`\\dt ${pattern}`)).map(([, name]) => name);
    expect(await names(`"it's"`)).toEqual(["it's"]);
    expect(await names('"back\\slash"')).toEqual(['back\\slash']);
    expect(await names('"line\nbreak"')).toEqual(['line\nbreak']);
    expect(await names(`"x' OR true --"`)).toEqual([]);
    expect(await names(`"x\\' OR true --"`)).toEqual([]);
    expect(await client.value(`\\sf "it's"`)).toContain(`public."it's"(a integer, b text)`);
    expect(client.notices).toEqual([]);
  });

  it('sees the role, search path, temporary tables and transaction of its client', async () => {
    const client = await database.connect();
    await client.query('BEGIN; CREATE TABLE other.fresh (); CREATE TEMP TABLE scratch (); SET search_path = other');
    expect((await client.rows('\\dt')).map(([, name]) => name)).toEqual(['Mixed Case', 'fresh', 'scratch']);
    await client.query('SET ROLE pg_signal_backend');
    expect((await client.failure('\\sv other.nosuch')).code).toBe('42501');
    expect((await client.failure('\\dt')).code).toBe('25P02');
  });

  it.each(['META \\dn other', 'META PSQL \\dn other;', '/* meta: \\dn other */', '-- why\n \\dn other /* app */'])(
    'can be written %j',
    async (text) => {
      expect(await (await database.connect()).rows(text)).toEqual([['other', 'postgres']]);
    },
  );

  it('counts its text against the limits', async () => {
    const client = await connect(await database.through({ maxBytes: 20_000 }));
    expect((await client.failure('\\h *')).code).toBe('54000');
  });

  it('works through JDBC, also once the driver has prepared it on the server', async (context) => {
    const jar = '/usr/share/java/postgresql.jar';
    if (!existsSync(jar)) context.skip('libpostgresql-jdbc-java is not installed');
    const { host, port, user, database: name } = database.proxied;
    const program = fileURLToPath(new URL('../clients/Jdbc.java', import.meta.url));
    const args = ['-cp', jar, program, `jdbc:postgresql://${host}:${port}/${name}?user=${user}`];
    const input = `${'\\dt orders\n'.repeat(8)}\\d pair;\n\\??\n`;
    const { stdout, stderr } = await run(need(context, 'java'), args, { input });
    expect(stderr).toBe('');
    expect(stdout.trimEnd().split('\n')).toEqual([
      ...Array(8).fill('public,orders,table,postgres'),
      expect.stringMatching(/^ +Composite type "public.pair", Column \|/),
      expect.stringContaining('list tables'),
    ]);
  });
});
