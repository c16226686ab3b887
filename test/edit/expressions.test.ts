import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { urlOf, VERSIONS } from '../support/database.js';
import { fuzzing } from '../support/fuzzing.js';
import { run } from '../support/programs.js';
import { becomeRole, MESSAGES, meta, noticeText, useEditing } from './support.js';

const PYTHON = '/usr/bin/python3';

const TYPES = `
  CREATE DOMAIN code AS varchar(3) CHECK (VALUE <> 'bad');
  CREATE DOMAIN price AS numeric(6, 2) CHECK (VALUE >= 0);
  CREATE TYPE mood AS ENUM ('sad', 'fine');
  CREATE TABLE t (id int PRIMARY KEY, i int, n numeric(6, 2), f float8, s text, v varchar(4), c char(3), b bool,
                  d date, ts timestamptz, iv interval, a int[], va varchar(2)[], j jsonb, m money, bits bit(2),
                  k code, p price, e mood, u text COLLATE "POSIX");
  INSERT INTO t VALUES
    (1, 7, 1.25, 0.1::float8 + 0.2, 'Éa "q"', 'abcd', 'x', true, '2024-01-31', '2024-03-10 01:30:00.123456+00',
     '-1 day 2 hours', '{3,1}', '{ab}', '{"n": 1.50}', 19.99, '10', 'abc', 5, 'sad', 'B'),
    (2, -3, 999.99, 1e-7, 'NULL', '', 'yz', false, '2023-12-01', '1999-12-31 23:59:59+00',
     '1 mon', '{}', '{NULL}', '[]', -5, '01', 'x', 0, 'fine', 'a');
  INSERT INTO t (id) VALUES (3);`;

const EXPRESSIONS = [
  ...'i n f s v c b d ts iv a va j m bits k p e u'.split(' '),
  ...['i * 1.5', 'n / 3', 'f * 3', '10 / (i - 7)', '-p', 'lower(s)', "v || '!'", "k || ''", "c || '|'", 'NOT b'],
  ...["d + interval '1 month'", 'ts + iv', '-iv', 'a || i', 'ARRAY[v, c]', "j -> 'n'", 'm * 2', "bits || B'1'"],
  ...["('12')", '(NULL)', "'bad'::text", 'upper(u)', 'coalesce(i, id)', 'sum(i)', 'unnest(a)', 'ts::text'],
  '(SELECT max(i) FROM t other WHERE other.id <= t.id)',
];
const CONDITIONS = ['true', 'id = 2', 'i > 0', 's IS NULL', "u < 'a'", "e = 'fine' OR b", 'f = 0.3', '3 = ANY (a)'];
const SETTINGS = [
  'RESET DateStyle',
  "SET DateStyle = 'SQL, DMY'; SET TimeZone = 'Asia/Kolkata'; SET extra_float_digits = -3; SET IntervalStyle = sql_standard",
];

describe.each(VERSIONS)('expressions, on PostgreSQL %i', (version) => {
  const { database, start } = useEditing(version);

  test('a constant in brackets, in a query or in hexadecimal is read as in plain SQL', async () => {
    const { user, other } = await start(`
      CREATE TABLE t (id int PRIMARY KEY, m interval minute, ms interval minute to second(1), s text, b bit(8));
      INSERT INTO t VALUES (1); CREATE TABLE plain AS TABLE t`);
    const set = "m = ('5'), ms = interval '-1 day 02:03:04.56', s = X'1F', b = x'a0'";
    const insert = "(id, m, ms) SELECT 2, '7', '1:30'";
    await other.query(`UPDATE plain SET ${set}; INSERT INTO plain ${insert}`);
    await user.query(`META EDIT t; META SET 1 ${set}; META INSERT ${insert}; META APPLY`);
    expect(await user.rows('TABLE t ORDER BY id')).toEqual(await other.rows('TABLE plain ORDER BY id'));
  });

  test('SET … WHERE and APPLY leave the table as that UPDATE does', async () => {
    const { user, other } = await start(TYPES);
    const columns = EXPRESSIONS.slice(0, 19);
    const assignment = fc.oneof(
      fc.tuple(fc.constantFrom(...columns), fc.constantFrom(...EXPRESSIONS)),
      // Most pairs of types do not go together, so favour those that may.
      fc.constantFrom(...EXPRESSIONS).chain((expression) => {
        const own = columns.filter((column) => new RegExp(`\\b${column}\\b`).test(expression));
        return fc.tuple(fc.constantFrom(...own, 's', 'v', 'k'), fc.constant(expression));
      }),
    );
    const assignments = fc.uniqueArray(assignment, { minLength: 1, maxLength: 2, selector: ([column]) => column });
    const outcome = async (client, settings, ...statements) => {
      await client.query(`BEGIN; ${settings}`);
      try {
        for (const statement of statements) await client.query(statement);
        await client.query('RESET DateStyle; RESET TimeZone; RESET extra_float_digits; RESET IntervalStyle');
        return await client.rows('TABLE t ORDER BY id');
      } catch (error) {
        return error.code;
      } finally {
        await client.query('ROLLBACK');
      }
    };
    const property = async (list, condition, settings) => {
      const clause = `${list.map((pair) => pair.join(' = ')).join(', ')} WHERE ${condition}`;
      const expected = await outcome(other, settings, `UPDATE t SET ${clause}`);
      const actual = await outcome(user, settings, 'META EDIT TABLE t', `META SET ${clause}`, 'META APPLY');
      await meta(user, 'DISCARD');
      // Of two faults, either may be found first.
      if (list.length > 1 && typeof expected === 'string') expect(actual, clause).toBeTypeOf('string');
      else expect(actual, clause).toEqual(expected);
    };
    const inputs = [assignments, fc.constantFrom(...CONDITIONS), fc.constantFrom(...SETTINGS)];
    await fc.assert(fc.asyncProperty(...inputs, property), fuzzing(40));
  });

  test("they see what is staged, and pgmeta's functions", async () => {
    const { user, other } = await start(TYPES);
    await meta(user, 'EDIT SELECT id, i, a, i + 1 AS next FROM t ORDER BY id', 'SET 1 i = 10', 'DELETE 3');
    const { rowCount } = await user.query('META SET ALL i = i + next + _row, a = array_sort(a || i)');
    await meta(
      user,
      'INSERT (id, a) VALUES (4, array_reverse(ARRAY[1, 2]))',
      'INSERT (id, a) SELECT 5, array_sort(ARRAY[2, 1])',
    );
    await meta(user, "DELETE WHERE array_sort(a) = '{-3}'", 'APPLY');
    expect(rowCount).toBe(2);
    expect(await other.rows('SELECT id, i, a FROM t ORDER BY id')).toEqual([
      ['1', '19', '{1,3,10}'],
      ['4', null, '{2,1}'],
      ['5', null, '{1,2}'],
    ]);
  });

  test('staging never writes, and leaves the transaction writable', async () => {
    const { user, other } = await start(`${MESSAGES} CREATE TABLE log (n int);
      CREATE FUNCTION next() RETURNS bigint LANGUAGE sql AS $$SELECT nextval('messages_id_seq')$$;
      CREATE FUNCTION noted() RETURNS text LANGUAGE sql AS $$INSERT INTO log VALUES (1) RETURNING 'x'$$`);
    await meta(user, 'EDIT TABLE messages');
    for (const opening of ['SELECT 1', 'BEGIN']) {
      for (const command of [
        "SET 1 id = nextval('messages_id_seq')",
        'SET 1 id = next()',
        'SET 1 message = noted()',
        "DELETE WHERE noted() = 'x'",
        'INSERT (message) VALUES (noted())',
        'INSERT (message) SELECT noted()',
      ]) {
        await user.query(opening);
        const { code, hint } = await user.failure(`META ${command}`);
        expect([code, hint], command).toEqual(['25006', expect.stringContaining('DEFAULT')]);
        await user.query('ROLLBACK');
      }
    }
    expect(await meta(user, 'DIFF')).toEqual([]);
    await user.query('INSERT INTO log VALUES (2); META SET 1 message = upper(message); META APPLY');
    expect(await other.rows('SELECT n, last_value FROM log, messages_id_seq')).toEqual([['2', '3']]);
  });

  test("in a client's batch, it neither commits what came before nor keeps what follows from writing", async () => {
    const { user, other } = await start(`${MESSAGES} CREATE TABLE log (d date);
      CREATE FUNCTION next() RETURNS bigint LANGUAGE sql AS $$SELECT nextval('messages_id_seq')$$`);
    const batch = (...texts) =>
      new Promise((resolve) => {
        const { connection } = user;
        const ignored = ['handleCommandComplete', 'handleRowDescription', 'handleDataRow'].map((name) => [
          name,
          () => {},
        ]);
        user.query({
          ...Object.fromEntries(ignored),
          submit() {
            for (const text of texts) {
              connection.parse({ text });
              connection.bind({});
              connection.execute({});
            }
            connection.sync();
          },
          handleError: ({ code }) => resolve(code),
          handleReadyForQuery: () => resolve('done'),
        });
      });
    const write = "INSERT INTO log VALUES ('2020-01-02')";
    await meta(user, 'EDIT SELECT * FROM messages ORDER BY id');
    expect(await batch(write, 'META SET 1 message = upper(message)', 'SELECT 1 / 0')).toBe('22012');
    expect(await batch(write, 'META SET 2 id = next()')).toBe('25006');
    expect(
      await batch(
        'META SET 2 message = upper(message)',
        write,
        'META SET 3 message = random()::text',
        'META APPLY (quiet)',
      ),
    ).toBe('done');
    expect(
      await other.rows('SELECT message, last_value FROM log, messages, messages_id_seq WHERE id < 3 ORDER BY id'),
    ).toEqual([
      ['GOOD MORNING', '3'],
      ['GUTEN TAG', '3'],
    ]);
    for (const ending of ['COMMIT', 'ROLLBACK', 'COMMIT AND CHAIN']) {
      expect(await batch('BEGIN', ending, "META SET 1 message = message || '!'", 'META APPLY (quiet)')).toBe('done');
    }
    await user.query('COMMIT');
    expect(await other.value('SELECT message FROM messages WHERE id = 1')).toBe('GOOD MORNING!!!');
    await other.query('ALTER TABLE messages ADD UNIQUE (message) DEFERRABLE');
    await meta(user, "SET 1 message = 'GUTEN TAG'", "SET 2 message = 'GOOD MORNING!!!'");
    expect(await batch('BEGIN', 'COMMIT', 'META APPLY (quiet)')).toBe('done');
    expect(user.notices.filter(({ severity }) => severity === 'WARNING')).toEqual([]);
  });

  if (version !== 18) return;

  test('parameters stand for rows and within expressions', async () => {
    const { user } = await start(TYPES);
    await meta(user, 'EDIT SELECT id, i, s, d FROM t ORDER BY id');
    await user.query('META SET $1..$2 s = $3, i = i * $5 WHERE d > $4', [1, 2, 'x', '2024-01-01', 2]);
    await user.query('META INSERT (id, d) SELECT $1 + 1, $2', [8, '2020-02-03']);
    await user.query('META INSERT (id, d) VALUES ($1, $2::date + 1)', [10, '2020-02-03']);
    await user.query('META DELETE $1', [3]);
    expect(await user.rows('META SHOW (staged) WHERE id <> $1', [10])).toEqual([
      ['1', 'update', '1', '14', 'x', '2024-01-31'],
      ['3', 'delete', '3', null, null, null],
      ['4', 'insert', '9', 'DEFAULT', 'DEFAULT', '2020-02-03'],
    ]);
    expect((await user.query('META REVERT WHERE id < $1', [10])).rowCount).toBe(3);
    expect(await meta(user, 'SHOW 5')).toEqual([['5', '10', 'DEFAULT', 'DEFAULT', '2020-02-04']]);
    for (const [value, code] of [
      [null, '22023'],
      ['1; 2', '22P02'],
      [7, '22023'],
    ]) {
      expect(await user.failure('META DELETE $1', [value])).toMatchObject({ code });
    }
  });

  test("psycopg2's parameters work, with their casts", async (context) => {
    const { other, schema } = await start(
      'CREATE TABLE t (ts timestamp, a int[], u uuid, b bytea, s text); INSERT INTO t DEFAULT VALUES',
    );
    const script = `
import datetime, sys, uuid, psycopg2, psycopg2.extras
psycopg2.extras.register_uuid()
values = [datetime.datetime(2024, 1, 2, 3, 4, 5, 6), [1, -2], uuid.UUID(int=1), b"\\0'", "a\\\\b"]
with psycopg2.connect(sys.argv[1]) as connection, connection.cursor() as cursor:
    cursor.execute("META EDIT TABLE ${schema}.t")
    cursor.execute("META SET %s ts = %s, a = %s, u = %s, b = %s, s = %s", [1] + values)
    cursor.execute("META INSERT (ts, a, u, b, s) VALUES (%s, %s, %s, %s, %s)", values)
    cursor.execute("META APPLY (quiet)")
    cursor.execute("INSERT INTO ${schema}.t VALUES (%s, %s, %s, %s, %s)", values)`;
    if ((await run(PYTHON, ['-c', 'import psycopg2'])).code !== 0) context.skip('python3-psycopg2 is not installed');
    const { stderr } = await run(PYTHON, ['-c', script, urlOf(database.proxied)]);
    expect([stderr, await other.rows('SELECT count(*) FROM t GROUP BY t.*')]).toEqual(['', [['3']]]);
  });

  test('a number is a number for money too, whatever the locale', async () => {
    const { user, other } = await start(`CREATE DOMAIN fee AS money;
      CREATE TABLE t (id int PRIMARY KEY, m money, f fee, a money[]); INSERT INTO t VALUES (1), (2), (3)`);
    await user.query("SET lc_monetary = 'de_DE.UTF-8'");
    await meta(user, 'EDIT SELECT * FROM t ORDER BY id');
    await user.query('META LOAD $1', [
      '[{"_row": 1, "m": 19.99, "f": 1999e-2, "a": [19.99]}, {"_row": 2}, {"_row": 3}]',
    ]);
    await meta(
      user,
      'SET 2 m = 19.99, f = +19.99, a = ARRAY[19.99]',
      "SET 3 m = '19,99', f = m + 19.99::money, a = '{\"19,99\"}'",
    );
    await meta(user, 'SET 3 f = m', 'INSERT (id, m, f, a) VALUES (4, 19.99, 19.99, ARRAY[19.99])');
    await user.query('META LOAD (format csv, append) $1', ['id;m;f;a\n5;19.99;19,99;"{""19,99""}"']);
    await meta(user, 'APPLY');
    expect(await other.rows('SELECT m::numeric, f::numeric, a[1]::numeric, count(*) FROM t GROUP BY 1, 2, 3')).toEqual([
      ['19.99', '19.99', '19.99', '5'],
    ]);
    await user.query("SET lc_monetary = 'C'");
    expect(await user.failure('META SET 1 m = m * 2')).toMatchObject({ code: '55000' });
  });

  test('a ROW is converted field by field, and never cut', async () => {
    const { user, other } = await start(`CREATE TYPE part AS (code varchar(4), count int);
      CREATE TABLE t (id int PRIMARY KEY, p part, list part[]); INSERT INTO t VALUES (1, ('a', 1), '{}')`);
    await meta(user, 'EDIT TABLE t', 'SET 1 p = ROW(true, (p).count + 1), list = list || p');
    expect(await user.failure("META SET 1 p = ROW('long' || id, 1)")).toMatchObject({ code: '22001' });
    await meta(user, "INSERT (id, p) VALUES (2, ('b', NULL)), (3, NULL)", 'APPLY');
    expect(await other.rows('TABLE t ORDER BY id')).toEqual([
      ['1', '(true,2)', '{"(a,1)"}'],
      ['2', '(b,)', null],
      ['3', null, null],
    ]);
  });

  test("what is staged has a domain's scale, and has passed its checks, under any search path", async () => {
    const { user, other, schema } = await start(TYPES);
    await meta(user, 'EDIT SELECT p, k FROM t ORDER BY id');
    await user.query('SET search_path = public');
    await meta(user, 'SET 1 p = p / 3', "SET 1 p = p * 3, k = k || ' '");
    await other.query("UPDATE t SET p = p / 3; UPDATE t SET p = p * 3, k = k || ' '");
    expect(await meta(user, 'SHOW 1')).toEqual(await other.rows('SELECT id, p, k FROM t WHERE id = 1'));
    for (const clause of ['p = -p', "k = k || 'd'", "k = 'bad'::text"]) {
      const { code } = await other.failure(`UPDATE t SET ${clause}`);
      expect(await user.failure(`META SET 1 ${clause}`), clause).toMatchObject({ code });
    }
    // An UPDATE does not need to name the domain.
    await other.query(`CREATE SCHEMA ${schema}_own; ALTER DOMAIN price SET SCHEMA ${schema}_own`);
    await becomeRole(user, `ALL ON ${schema}.t`);
    await meta(user, 'DISCARD', `EDIT SELECT p FROM ${schema}.t WHERE id = 2`, 'SET 1 p = p + 1', 'APPLY');
    expect(await other.value('SELECT p FROM t WHERE id = 2')).toBe('1.00');
  });

  test('SET takes a list of columns and a whole float, and says what to write for a part of a column', async () => {
    const { user, other } = await start(`${TYPES} CREATE TABLE plain AS TABLE t`);
    const clause = "(s, v) = (v, left(s, 2)), i = 1.20e2, (b, u) = ROW(NULL, DEFAULT), (c) = ROW('q') WHERE id < 3";
    await meta(user, 'EDIT t', `SET ${clause}`, 'APPLY');
    await other.query(`UPDATE plain SET ${clause}`);
    expect(await other.rows('TABLE t ORDER BY id')).toEqual(await other.rows('TABLE plain ORDER BY id'));
    expect(await user.failure('META SET 1 (s, v) = (1, 2, 3)')).toMatchObject({ code: '42601' });
    for (const [refused, way] of [
      ['a[1] = 5', 'a = a[:1] ||'],
      ["t.s = 'x'", 'without its table'],
      ['(s, v) = (SELECT 1, 2)', 'its own'],
    ]) {
      const hint = expect.stringContaining(way);
      expect(await user.failure(`META SET 1 ${refused}`)).toMatchObject({ code: '0A000', hint });
    }
  });

  test('each row gets its own random value, and a value that is as it was stages nothing', async () => {
    const { user } = await start(TYPES);
    await meta(user, 'EDIT TABLE t');
    await user.query(
      'SET array_nulls = off; META SET ALL f = f, ts = ts, n = n + 0.001, c = c, s = s; RESET array_nulls',
    );
    expect(await meta(user, 'DIFF')).toEqual([]);
    await meta(user, 'SET ALL v = left(md5(random()::text), 4)');
    expect(new Set((await meta(user, 'SHOW')).map((row) => row[6])).size).toBeGreaterThan(1);
  });

  test('a DEFAULT is NULL to a condition, and no value can be made from it', async () => {
    const { user } = await start(MESSAGES);
    await meta(user, 'EDIT TABLE messages', 'INSERT (message) VALUES (DEFAULT)');
    expect(await user.failure('META SET ALL message = upper(language)')).toMatchObject({ code: '55000' });
    await meta(user, "SET message = coalesce(message, 'none') WHERE id IS NULL");
    expect(await meta(user, 'SHOW (staged)')).toEqual([['4', 'insert', 'DEFAULT', 'DEFAULT', 'none']]);
  });

  test("an error points into the user's text", async () => {
    const { user } = await start(MESSAGES);
    await meta(user, 'EDIT TABLE messages');
    for (const text of [
      "META SET 1 message = 'é' || nope",
      'META DELETE WHERE id = 1 AND nope',
      'META INSERT (id) VALUES (1), (1 + nope)',
      'META INSERT (id) SELECT nope',
    ]) {
      expect((await user.failure(text)).position, text).toBe(String(text.indexOf('nope') + 1));
    }
  });

  test('a text that is shown, but has come to mean another value, is a change', async () => {
    const { user, other } = await start(`CREATE TABLE t (d date); INSERT INTO t VALUES ('2024-02-01')`);
    await user.query(`SET DateStyle = 'SQL, DMY'; META EDIT t; SET DateStyle = 'SQL, MDY'`);
    await meta(user, "SET 1 d = '01/02/2024'", 'APPLY');
    expect(await other.value('TABLE t')).toBe('2024-01-02');
  });

  test('DUPLICATE copies what the query did not show, but not what the server numbers', async () => {
    const { user, other } = await start(`
      CREATE TABLE t (id uuid PRIMARY KEY DEFAULT gen_random_uuid(), serial serial, identity int GENERATED ALWAYS AS IDENTITY,
                      name text, hidden float8 DEFAULT 1, secret text DEFAULT 'none', size int GENERATED ALWAYS AS (length(name)) STORED);
      INSERT INTO t (name, hidden, secret) VALUES ('a', 0.1::float8 + 0.2, 's'), ('b', NULL, 's')`);
    await user.query('SET extra_float_digits = -3');
    await meta(user, 'EDIT SELECT serial, name FROM t ORDER BY name', "SET 1 name = 'aa'", 'DUPLICATE 1');
    await meta(user, "DUPLICATE SET name = name || _row WHERE name = 'b' OR _row = 3", 'APPLY');
    expect(await other.rows('SELECT serial, identity, name, hidden, secret, size FROM t ORDER BY 1 OFFSET 2')).toEqual([
      ['3', '3', 'aa', '0.30000000000000004', 's', '2'],
      ['4', '4', 'b2', null, 's', '2'],
      ['5', '5', 'aa3', '0.30000000000000004', 's', '3'],
    ]);
    await becomeRole(user, 'SELECT (id, name, hidden), INSERT ON t');
    await meta(user, 'EDIT SELECT name FROM t', 'DUPLICATE 1');
    expect(noticeText(user)).toContain('may not read and insert: secret');
  });
});
