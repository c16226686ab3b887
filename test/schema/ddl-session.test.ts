import { describe, expect, it, onTestFinished } from 'vitest';
import { useDatabase, VERSIONS } from '../support/database.js';
import { dumpOf } from './support.js';

const SETUP = `
  CREATE TABLE parent (a int PRIMARY KEY);
  CREATE TABLE log (id serial PRIMARY KEY, parent int REFERENCES parent, note text NOT NULL DEFAULT '');
  CREATE TABLE view ();
  CREATE TABLE both_kinds ();
  CREATE FUNCTION both_kinds() RETURNS int LANGUAGE sql RETURN 1;
  CREATE FUNCTION f(int) RETURNS int LANGUAGE sql RETURN 1;
  CREATE FUNCTION f(varchar[], OUT double precision) LANGUAGE sql RETURN 1;
  CREATE PROCEDURE p(a int, OUT b text) LANGUAGE plpgsql AS 'BEGIN END';
  CREATE AGGREGATE total(int) (sfunc = int4pl, stype = int);
  CREATE TYPE span AS RANGE (subtype = int);
  CREATE SCHEMA closed;
  CREATE TABLE closed."Hidden" (a serial);
  CREATE EXTENSION citext`;

describe.each(VERSIONS)('on PostgreSQL %i', (version) => {
  const database = useDatabase(version, { setup: SETUP });

  it('a script reads as a person would write it', async () => {
    const client = await database.connect();
    const { fields, rows } = await client.query({ text: '/* meta: DDL log */', queryMode: 'extended' });
    expect(fields.map(({ name }) => name)).toEqual(['statement']);
    expect(rows.map(({ statement }) => statement)).toEqual([
      `CREATE TABLE public.log (
  id serial,
  parent integer,
  note text NOT NULL DEFAULT ''::text,
  CONSTRAINT log_pkey PRIMARY KEY (id),
  CONSTRAINT log_parent_fkey FOREIGN KEY (parent) REFERENCES public.parent(a)
);`,
      'ALTER TABLE public.log OWNER TO postgres;',
    ]);
  });

  it('finds the object that a name means', async () => {
    const client = await database.connect();
    await client.query('SET ROLE pg_signal_backend');
    for (const [name, start] of [
      ['view', 'CREATE TABLE public.view'],
      ['TABLE VIEW', 'CREATE TABLE public.view'],
      ['table both_kinds', 'CREATE TABLE public.both_kinds'],
      ['both_kinds()', 'CREATE OR REPLACE FUNCTION public.both_kinds()'],
      ['FUNCTION public.f(int4)', 'CREATE OR REPLACE FUNCTION public.f(integer)'],
      ['f(names character varying(5)[], OUT float8) -- why', 'CREATE OR REPLACE FUNCTION public.f(character varying[]'],
      ['p(int)', 'CREATE OR REPLACE PROCEDURE public.p('],
      ['ROUTINE p(int, text)', 'CREATE OR REPLACE PROCEDURE public.p('],
      ['span', 'CREATE TYPE public.span AS RANGE'],
      ['closed."Hidden"', 'CREATE TABLE closed."Hidden" (\n  a serial'],
    ]) {
      expect((await client.value(`META DDL ${name}`))?.slice(0, start.length)).toBe(start);
    }
  });

  it('refuses any other name, with the way out', async () => {
    const client = await database.connect();
    for (const [name, code, words] of [
      ['nosuch', '42704', 'search path'],
      ['"Hidden"', '42704', 'search path'],
      ['nosuch.log', '42704', '"nosuch.log" does not exist'],
      ['VIEW parent', '42704', 'TABLE public.parent'],
      ['f(text)', '42704', 'argument types'],
      ['f(nosuch)', '42704', 'argument types'],
      ['f', '42725', 'FUNCTION public.f(character varying[])\nFUNCTION public.f(integer)'],
      ['both_kinds', '42P09', 'FUNCTION public.both_kinds()\nTABLE public.both_kinds'],
      ['TYPE parent', '42809', 'its table'],
      ['span_multirange', '42809', 'its range type'],
      ['total', '0A000', 'aggregate public.total(integer)'],
      ['', '42601', 'Expected a name'],
      ['f(int) x', '42601', '"x"'],
      ['a.b.c', '42601', 'database'],
    ]) {
      const error = await client.failure(`META DDL ${name}`);
      expect([error.code, `${error.message} ${error.detail} ${error.hint}`]).toEqual([
        code,
        expect.stringContaining(words),
      ]);
    }
  });

  it('leaves the settings and the transaction as it found them', async () => {
    const client = await database.connect();
    const settings = () => client.rows('SELECT name, setting FROM pg_settings');
    await client.query("SET search_path = closed, public; SET DateStyle = 'German'");
    const outside = await settings();
    await client.query('META DDL log');
    expect(await settings()).toEqual(outside);
    await client.query('BEGIN; SET LOCAL search_path = public; CREATE TABLE fresh ()');
    const inside = await settings();
    expect(await client.value('META DDL fresh')).toBe('CREATE TABLE public.fresh ();');
    expect(await settings()).toEqual(inside);
    await client.query('DROP TABLE fresh; COMMIT');
    expect(await settings()).toEqual(outside);
  });

  it("is not misled by the user's own tables, functions and operators", async () => {
    const client = await database.connect();
    const answers = async () => [
      (await client.rows('META DDL public.log')).filter(([statement]) => !statement.includes('search_path')),
      await client.rows('META DESCRIBE public.log'),
    ];
    const before = await answers();
    await client.query(`BEGIN; CREATE TEMP TABLE pg_class (); CREATE TEMP TABLE pg_attribute ();
      CREATE FUNCTION never(oid, oid) RETURNS boolean LANGUAGE sql RETURN false;
      CREATE OPERATOR = (leftarg = oid, rightarg = oid, function = never);
      CREATE FUNCTION quote_ident(name) RETURNS text LANGUAGE sql RETURN 'wrong';
      SET LOCAL search_path = public, pg_catalog`);
    expect(await answers()).toEqual(before);
  });

  it.each([
    'CREATE DOMAIN closed.text AS int',
    'CREATE TEMP TABLE text ()',
    'CREATE FUNCTION closed.now() RETURNS timestamptz LANGUAGE sql RETURN NULL::timestamptz',
    'CREATE FUNCTION closed.cardinality(int[]) RETURNS int LANGUAGE sql RETURN 0',
    'CREATE OPERATOR closed.> (leftarg = int, rightarg = int, function = int4lt)',
    'CREATE COLLATION closed."C" FROM "POSIX"',
  ])('a script keeps its meaning where a built-in name is taken: %s', async (shadow) => {
    const client = await database.connect();
    const description = () => client.rows('\\d public.t');
    await client.query(`BEGIN;
      CREATE TABLE t (a text COLLATE "C", b timestamptz DEFAULT now(), c int[] CHECK (cardinality(c) > 0))`);
    expect(await client.value('META DDL t')).toMatch(/^CREATE TABLE/);
    await client.query(shadow);
    const [script, before] = [await client.rows('META DDL t'), await description()];
    await client.query(`DROP TABLE t; SET search_path = closed, pg_catalog; ${script.join('\n')} RESET search_path`);
    expect(await description()).toEqual(before);
  });

  it('gives security labels as pg_dump does', async (context) => {
    const client = await database.connect();
    // No provider is at hand, and only a provider can take the statement.
    await client.query(`INSERT INTO pg_seclabel SELECT id, catalog::regclass, part, 'My provider', 'it''s ' || part
      FROM (VALUES ('log'::regclass::oid, 'pg_class', 0), ('log'::regclass, 'pg_class', 3), ('span'::regtype, 'pg_type', 0),
        ('log_id_seq'::regclass, 'pg_class', 0), ('f(int)'::regprocedure, 'pg_proc', 0)) labelled (id, catalog, part)`);
    onTestFinished(async () => void (await client.query('DELETE FROM pg_seclabel')));
    const labels = (text: string) => text.match(/^SECURITY LABEL .*/gm)?.sort();
    let scripts = '';
    for (const name of ['log', 'span', 'f(int)']) scripts += `${(await client.rows(`META DDL ${name}`)).join('\n')}\n`;
    expect(labels(scripts)).toHaveLength(5);
    const dump = await dumpOf(context, version, database.direct);
    if (dump) expect(labels(scripts)).toEqual(labels(dump));
  });

  it('a temporary table comes back in another session', async () => {
    const [first, second] = [await database.connect(), await database.connect()];
    await first.query(`CREATE TEMP TABLE scratch (a serial PRIMARY KEY, b int REFERENCES scratch);
      CREATE INDEX ON scratch (b); CREATE RULE r AS ON DELETE TO scratch DO ALSO NOTHING`);
    const script = await first.rows('META DDL scratch');
    await second.query(script.join('\n'));
    expect(await second.rows('META DDL pg_temp.scratch')).toEqual(script);
  });

  it.each([
    ['publication news', 'log', 'CREATE PUBLICATION news FOR TABLE log'],
    ['constraint log_parent_fkey', 'log', 'ALTER TABLE log DISABLE TRIGGER ALL'],
    ['public.log_pkey is invalid', 'log', "UPDATE pg_index SET indisvalid = false WHERE indrelid = 'log'::regclass"],
    [
      'its own as well',
      't',
      'CREATE TABLE u (id serial); CREATE TABLE t (id int DEFAULT 1) INHERITS (log, u); ALTER TABLE t ALTER id DROP DEFAULT',
    ],
    [
      'will refuse',
      't',
      'CREATE TABLE t (g int) INHERITS (view); ALTER TABLE view ADD g int GENERATED ALWAYS AS (1) STORED',
    ],
    ['of another kind', 't', `${partitioned()}; ALTER TABLE t ADD PRIMARY KEY (a); ALTER TABLE whole ADD UNIQUE (a)`],
    ['ON COMMIT', 't', 'CREATE TEMP TABLE t () ON COMMIT DROP'],
    ['grants of type public.log', 'log', 'REVOKE USAGE ON TYPE log FROM PUBLIC'],
    ['type public.span_multirange[]', 'span', "COMMENT ON TYPE _span_multirange IS 'Many'"],
    ['function public.span(integer,integer)', 'span', 'REVOKE ALL ON FUNCTION span(int, int) FROM PUBLIC'],
    ['extension citext', 'TYPE citext', ''],
    ['part of PostgreSQL', 'pg_am', ''],
    ['order of the columns', 't', 'CREATE TABLE t (own int) INHERITS (view); ALTER TABLE view ADD later int'],
    [
      'positive is NOT VALID',
      't',
      'CREATE TABLE t () INHERITS (log); ALTER TABLE log ADD CONSTRAINT positive CHECK (id > 0) NOT VALID',
    ],
    ['no part of index public.i', 't', `${partitioned()}; CREATE INDEX i ON ONLY whole (a)`],
    [
      'public.t_a_idx and public.x are alike',
      't',
      `${partitioned()}; CREATE INDEX x ON t (a); CREATE INDEX ON whole (a); CREATE INDEX ON whole (a)`,
    ],
    [
      'x and z are alike',
      't',
      `${partitioned()}; ALTER TABLE t ADD CONSTRAINT z FOREIGN KEY (a) REFERENCES parent;
       ALTER TABLE whole ADD FOREIGN KEY (a) REFERENCES parent, ADD CONSTRAINT x FOREIGN KEY (a) REFERENCES parent`,
    ],
    ['public.mine', 'i', `${partitioned()}; CREATE INDEX mine ON t (a); CREATE INDEX i ON whole (a)`],
    [
      'standard_conforming_strings',
      't',
      "CREATE TABLE t (a text DEFAULT E'\\\\'); SET standard_conforming_strings = off",
    ],
  ])('warns of what it cannot reproduce: %s', async (words, name, setup) => {
    const client = await database.connect();
    await client.query(`BEGIN; ${setup}`);
    client.notices = [];
    await client.query(`META DDL ${name}`);
    await client.query('ROLLBACK');
    expect(client.notices).toMatchObject([{ severity: 'WARNING', message: expect.stringContaining(words) }]);
  });

  if (version >= 18) {
    it("warns of a partition's NOT NULL that is NOT VALID under a valid one, and the script runs", async () => {
      const client = await database.connect();
      await client.query(`BEGIN; ${partitioned()};
        ALTER TABLE t ADD CONSTRAINT late NOT NULL a NOT VALID; ALTER TABLE whole ALTER a SET NOT NULL`);
      const script = await client.rows('META DDL t');
      expect(client.notices).toMatchObject([{ message: expect.stringContaining('late is NOT VALID') }]);
      await client.query(`DROP TABLE t; ${script.join('\n')}`);
      expect(await client.rows("SELECT convalidated FROM pg_constraint WHERE conname = 'late'")).toEqual([['t']]);
    });
  }
});

function partitioned() {
  return 'CREATE TABLE whole (a int) PARTITION BY LIST (a); CREATE TABLE t PARTITION OF whole DEFAULT';
}
