import { describe, expect, test } from 'vitest';
import { clarifyError } from '../../src/functions/index.js';
import { connect, useDatabase, VERSIONS } from '../support/database.js';
import { READS, SCHEMA, WRITES } from './statements.js';
import { outcome, REFERENCE_FUNCTIONS, routeOf } from './support.js';

const reference = useDatabase(18, { setup: SCHEMA + REFERENCE_FUNCTIONS });

describe.each(VERSIONS)('rewrites on %i', (version) => {
  const database = useDatabase(version, { setup: SCHEMA });

  async function compare(statements: string[], begin: string) {
    const [proxied, oracle] = [await database.connect(), await reference.connectDirect()];
    for (const statement of statements) {
      const outcomes = [];
      for (const client of [proxied, oracle]) {
        await client.query(begin);
        outcomes.push(await outcome(client, `/* meta */ ${statement}`));
        await client.query('ROLLBACK');
      }
      expect.soft(outcomes[0], statement).toEqual(outcomes[1]);
    }
  }

  test("queries give 18's answers to a role that can only read", () =>
    compare(READS, 'BEGIN READ ONLY; SET LOCAL ROLE functions_reader'));

  test("writes and volatile arguments give 18's answers", () =>
    compare(WRITES, 'BEGIN; ALTER SEQUENCE counter RESTART'));

  test('parameters get the types that 18 gives them', async () => {
    const [proxied, oracle] = [await database.connect(), await reference.connectDirect()];
    const cases: [string, unknown[]][] = [
      ['SELECT array_sort(tags || $1, $2), to_regtypemod($3) FROM posts ORDER BY id', ['{m}', 'on', 'bit(3)']],
      ['SELECT array_sort($1) FROM posts', ['{1}']],
      ['SELECT $1::int[], array_sort($1) FROM posts', ['{2,1}']],
    ];
    for (const [query, values] of cases) {
      expect(await outcome(proxied, `META ${query}`, values)).toEqual(await outcome(oracle, query, values));
    }
  });

  test('a view, a cursor and a prepared statement keep working, across DDL too', async () => {
    const client = await database.connect();
    await client.query(`BEGIN; CREATE TABLE t (a int[]); INSERT INTO t VALUES ('{{10},{9}}')`);
    const sorted = { name: 'sorted', text: 'META SELECT array_sort(a)::text AS a FROM t' };
    expect((await client.query(sorted)).rows).toEqual([{ a: '{{9},{10}}' }]);
    await client.query('ALTER TABLE t ALTER a TYPE text[]');
    expect((await client.query(sorted)).rows).toEqual([{ a: '{{10},{9}}' }]);
    await client.query('/* meta */ CREATE VIEW v AS SELECT array_reverse(a) FROM t');
    await client.query('/* meta */ DECLARE c CURSOR FOR SELECT array_sort(array_reverse) FROM v');
    expect(await client.rows('FETCH ALL c')).toEqual([['{{10},{9}}']]);
  });

  test('an error points into the text that was sent', async () => {
    const client = await database.connect();
    const statement = `META SELECT 'é', parse_type(kind), array_sort(array_reverse(tagz)) FROM posts`;
    expect(Number((await client.failure(statement)).position)).toBe(statement.indexOf('tagz') + 1);
    const mistyped = 'META SELECT id, array_sort(id) FROM posts';
    expect(Number((await client.failure(mistyped)).position)).toBe(mistyped.indexOf('array_sort') + 1);
  });

  test('backslashes are read as the session reads them', async () => {
    const client = await database.connect();
    await client.query('SET standard_conforming_strings = off; SET escape_string_warning = off');
    const query = `META SELECT reformat_type('bit (2)'), '\\\\', 'parse_type(kind)' FROM posts WHERE id = 1`;
    expect(await client.rows(query)).toEqual([['bit(2)', '\\', 'parse_type(kind)']]);
  });

  test('the server is used as it is where it has the function', async () => {
    const client = await database.connect();
    expect(await routeOf(client, 'SELECT array_sort(tags) FROM posts')).toBe(version < 18 ? 'rewrite' : 'forward');
    expect(await routeOf(client, `SELECT format('%I', kind), substr(kind, 1) FROM posts`)).toBe('forward');
  });

  test('type_info reads pg_type', async () => {
    const client = await database.connect();
    const expected = `
      SELECT oid AS typid, typname::text AS name, typcategory AS category, typispreferred AS preferred,
             typlen AS length, typelem AS element, typinput AS input, typoutput AS output
        FROM names LEFT JOIN pg_type ON oid = to_regtype(name) ORDER BY 1`;
    for (const query of ['SELECT (type_info(name)).* FROM names', 'SELECT t.* FROM names n, type_info(n.name) t']) {
      expect(await outcome(client, `META ${query} ORDER BY 1`)).toEqual(await outcome(client, expected));
    }
    expect(await client.rows(`META SELECT type_info('int[]'), type_info(NULL)`)).toEqual([
      ['(1007,_int4,A,f,-1,23,array_in,array_out)', null],
    ]);
    expect((await client.failure(`META SELECT type_info('nosuch')`)).code).toBe('42704');
  });

  test('enum_label_oids keeps the order asked, and names a missing label', async () => {
    const client = await database.connect();
    const oid = (label: string) => client.value('SELECT oid FROM pg_enum WHERE enumlabel = $1', [label]);
    const [happy, sad] = [await oid('happy'), await oid('sad')];
    const { fields, rows } = await client.query(`META SELECT enum_label_oids('mood', '{happy,sad,NULL,happy}')`);
    expect(fields).toMatchObject([{ name: 'enum_label_oids', dataTypeID: 1028 }]);
    expect(rows).toEqual([{ enum_label_oids: `{${happy},${sad},NULL,${happy}}` }]);
    expect(
      await client.rows(`META SELECT enum_label_oids(labels => $1, type => 'mood'), enum_label_oids('mood', NULL)`, [
        [],
      ]),
    ).toEqual([['{}', null]]);
    expect(await client.failure(`META SELECT enum_label_oids('mood', ARRAY['ok', 'glad'])`)).toMatchObject({
      code: '22P02',
      message: expect.stringContaining('"glad"'),
    });
    expect((await client.failure(`META SELECT enum_label_oids('nosuch', '{}')`)).code).toBe('42704');
  });

  if (version === 14) {
    test.each([
      ['SELECT *, array_sort(lag(a.tags) OVER ()) FROM posts a JOIN posts b USING (id)', 'window function'],
      [
        'SELECT w.*, array_sort(lag(tags) OVER ()) FROM posts LEFT JOIN wide w USING (id) ORDER BY 3, id',
        'window function',
      ],
      ['SELECT unnest(array_sort(lag(tags) OVER ())), generate_series(1, 2) FROM posts', 'window function'],
      ['SELECT CASE WHEN id > 1 THEN array_sort(ARRAY[random(), lag(id) OVER ()]) END FROM posts', 'window function'],
      [
        'SELECT array_sort(tags)::text AS id FROM (TABLE posts) p GROUP BY ROLLUP (array_sort(tags), id)',
        'alias or a column',
      ],
      [`SELECT 1 FROM posts GROUP BY ROLLUP (tags || kind) HAVING array_sort(tags || kind) = '{}'`, 'GROUP BY'],
      ['SELECT array_sort(tags)::text FROM posts GROUP BY CUBE (tags, array_sort(tags))', 'the query repeats'],
      [
        `SELECT 1 FROM posts GROUP BY ROLLUP (array_sort('{1}'::int[])) HAVING array_sort('{1}'::int[]) IS NULL`,
        'repeats',
      ],
      ['SELECT DISTINCT ON (id) id, array_reverse(ARRAY[0, unnest(scores)]) FROM posts ORDER BY id', 'set-returning'],
      [`SELECT (SELECT nextval('counter')) n, array_sort(lag(tags) OVER ()) FROM posts ORDER BY 2`, 'window function'],
      ['SELECT id FROM posts WHERE array_sort(posts.twice) IS NULL', 'set-returning'],
      [
        'SELECT rank(array_sort(tags)) WITHIN GROUP (ORDER BY tags) FROM posts GROUP BY ROLLUP (array_sort(tags))',
        'repeats',
      ],
      [
        `SELECT FROM posts LEFT JOIN wide USING (id) GROUP BY CUBE (id) HAVING array_sort(ARRAY[id]) = '{}'`,
        'two types',
      ],
      [`SELECT to_regtypemod(kind || '(0x10)') FROM posts`, 'needs PostgreSQL 16'],
      [`SELECT * FROM ROWS FROM (parse_type('int'), generate_series(1, 2))`, 'ROWS FROM'],
      [`SELECT array_sort('2 1'::int2vector)`, 'of a vector'],
      [`SELECT to_regtypemod(name || '/* /* (1) */ */') FROM names`, 'needs PostgreSQL 17'],
      ['CREATE INDEX ON posts (array_sort(tags))', 'subquery'],
    ])('%s is refused with the reason', async (query, reason) => {
      const client = await database.connect();
      expect(await client.failure(`/* meta */ ${query}`)).toMatchObject({
        code: '0A000',
        message: expect.stringContaining(reason),
      });
    });

    test('a place that takes no sub-select is told where that came from', async () => {
      const error = await (await database.connect()).failure('/* meta */ CREATE INDEX ON posts (array_sort(tags))');
      expect(error.hint).toContain('pgmeta writes');
    });

    test('thousands of calls in one statement are each rewritten, and an error still points at its own', async () => {
      const client = await database.connect();
      const rows = Array.from(
        { length: 2000 },
        (_, n) => `(${n}, array_sort(ARRAY[${n + 1}, ${n % 10 ? n : `abs(${n})`}]))`,
      );
      const query = (last: string) =>
        `META SELECT count(*) FROM (VALUES ${rows}, (${last})) v (n, a) WHERE a = ARRAY[n, n + 1]`;
      expect(await client.value(query('0, NULL'))).toBe('2000');
      const faulty = query('0, array_sort(nosuch)');
      expect((await client.failure(faulty)).position).toBe(String(faulty.indexOf('nosuch') + 1));
    });

    test('a long select list over a long FROM does not take the product of the two', async () => {
      const tables = Array.from({ length: 3000 }, (_, n) => `posts t${n}`);
      const query = `META SELECT ${'t1.*, '.repeat(3000)} array_sort(lag(t1.tags) OVER ()) FROM ${tables}`;
      expect((await (await database.connect()).failure(query)).code).toBe('0A000');
    });

    test('calls side by side are refused as soon as they have added too much', async () => {
      const client = await connect(await database.through({ maxMemory: 100_000_000 }));
      const tables = Array.from({ length: 1500 }, (_, n) => `posts ${'t'.repeat(58)}${n}`);
      const query = `META SELECT ${Array(1500).fill('array_sort(ARRAY[random()])')} FROM ${tables}`;
      expect((await client.failure(query)).code).toBe('54000');
    });

    test('a rewrite that outgrows the limits is refused', async () => {
      const doubling = `META SELECT ${'array_sort(COALESCE('.repeat(40)}tags COLLATE "C"${'))'.repeat(40)} FROM posts`;
      expect((await (await database.connect()).failure(doubling)).code).toBe('54000');
      const client = await connect(await database.through({ maxMemory: 20_000_000 }));
      expect((await client.failure(doubling)).code).toBe('53200');
    });

    test('a column of a type with no order is refused by ORDER BY', async () => {
      const client = await database.connect();
      expect(await client.failure('META SELECT array_sort(boxes) FROM kinds')).toMatchObject({
        code: '42883',
        message: 'could not identify an ordering operator for type box',
      });
    });

    test.each([
      ['array_sort(id)', 'argument must be an array, not type integer'],
      ['array_sort(tags, id)', 'argument must be boolean, not type integer'],
      ['parse_type(tags)', 'argument must be text, not type text[]'],
      [`enum_label_oids('mood', scores)`, 'argument must be text[], not type integer[]'],
      [`array_sort('{1,2}'::xid[])`, 'type xid has no order'],
    ])('the error for %s can be put in plain words', async (call, words) => {
      const [client, direct] = [await database.connect(), await database.connectDirect()];
      const [[, rewritten]] = await client.rows(`META EXPLAIN SELECT ${call} FROM posts`);
      const { code, message } = await direct.failure(rewritten);
      expect(clarifyError(code, message)?.message).toBe(words);
    });

    test('an array is not rebuilt from text that would lose digits', async () => {
      const client = await database.connect();
      await client.query('SET extra_float_digits = -10');
      expect(await client.value(`META SELECT (array_sort('{0.123456789,1}'::float8[]))[1] = 0.123456789`)).toBe('t');
      expect((await client.failure(`META SELECT array_sort('{{0.123456789},{1}}'::float8[])`)).code).toBe('0A000');
    });
  }
});
