import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { type Client, connect, useDatabase, VERSIONS } from '../support/database.js';
import { localArray } from './generators.js';
import { outcome, REFERENCE_FUNCTIONS, routeOf } from './support.js';

const reference = useDatabase(18, { setup: REFERENCE_FUNCTIONS });

/** Every byte that the client gets for a statement. node-postgres would decode binary values as text. */
async function replyTo(client: Client, text: string, values: unknown[], binary: boolean) {
  const chunks: Buffer[] = [];
  const record = (chunk: Buffer) => chunks.push(Buffer.from(chunk));
  client.connection.stream.prependListener('data', record);
  await client.query({ text, values, binary, queryMode: 'extended' } as never);
  client.connection.stream.off('data', record);
  return Buffer.concat(chunks).toString('hex');
}

describe.each(VERSIONS)('local answers in front of %i', (version) => {
  const database = useDatabase(version, { proxy: { maxBytes: 4_000_000 } });

  test('after the first, the server sees nothing of them', async () => {
    const [client, watcher] = [await database.connect(), await database.connectDirect()];
    await client.query(`META SELECT substr('a', 1)`);
    const pid = await client.value('SELECT pg_backend_pid()');
    expect(await client.value(`META SELECT format('|%-*s|%I|%L', 6, 'ab', 'Foo bar', NULL)`)).toBe(
      '|ab    |"Foo bar"|NULL',
    );
    expect(await client.rows(`META SELECT * FROM parse_type('interval second(0)')`)).toEqual([['1186', '268435456']]);
    expect(await client.value(`/* meta */ SELECT array_sort('{3,NULL,1}'::int[], true)`)).toBe('{NULL,3,1}');
    expect(await watcher.value('SELECT query FROM pg_stat_activity WHERE pid = $1', [pid])).toBe(
      'SELECT pg_backend_pid()',
    );
  });

  test.each([
    `SELECT typmod, format_type(typid, typmod) AS name FROM parse_type('timestamp(4)')`,
    `SELECT * FROM parse_type('"bit"') AS p (a)`,
    `SELECT * FROM parse_type(NULL)`,
    `SELECT parse_type('bit'), parse_type(NULL), (parse_type('varchar(128)')).*`,
    `SELECT * FROM array_sort(ARRAY[2, 1.5]) AS sorted`,
    `SELECT format_type(to_regtype('char'), to_regtypemod('char')), format_type('int8[]'::regtype, NULL), to_regtype('bool')`,
    `SELECT 1, 'a', NULL, ARRAY[1], '1'::int8, substr('12', 2)::int, array_reverse(parse_ident('a.b'))::text`,
    `SELECT array_sort(ARRAY[1.00, 1, 1.0], true), array_sort(ARRAY['a' COLLATE "POSIX", 'B']), format(NULL, 1)`,
  ])('%s', async (query) => {
    const [client, oracle] = [await database.connect(), await reference.connectDirect()];
    expect(await routeOf(client, query)).toBe('local');
    for (const binary of [false, true]) {
      expect(await replyTo(client, `META ${query}`, [], binary)).toBe(await replyTo(oracle, query, [], binary));
    }
  });

  test('bound parameters stay local, and text and binary replies are the same bytes as the server sends', async () => {
    const [client, oracle] = [await database.connect(), await reference.connectDirect()];
    for (const { type, literal } of fc.sample(localArray, { seed: 7, numRuns: 150 })) {
      const query = `SELECT array_sort($1::${type}[], $2), format($3, $1), substr($3, $4)`;
      const hex = await oracle.value(`SELECT encode(array_send($1::${type}[]), 'hex')`, [literal]);
      const asText = [literal, 'true', 'é %L', '2'];
      const asBinary = [Buffer.from(hex ?? '', 'hex'), Buffer.of(0), Buffer.from('é %L'), Buffer.of(0, 0, 0, 2)];
      for (const values of [asText, asBinary]) {
        expect(await client.value(`META EXPLAIN ${query}`, values), literal).toBe('local');
        for (const binary of [false, true]) {
          const expected = await replyTo(oracle, query, values, binary);
          expect(await replyTo(client, `META ${query}`, values, binary), literal).toBe(expected);
        }
      }
    }
  });

  test('an error has the words of the server', async () => {
    const [client, direct] = [await database.connect(), await database.connectDirect()];
    const templates = ['%', '%é', '%0$s', '%*1s', '%3$s', '%2$I', '%*s', '%99999999999s'];
    const names = ['', '"a', '""', '.a', 'a.', 'a b', '"a""'];
    for (const call of [
      ...templates.map((template) => `format('${template}', 'x', NULL)`),
      ...names.map((name) => `parse_ident('${name}')`),
      `format('%*s', -2147483648, 'x')`,
      `substr('a', 1, -1)`,
    ]) {
      const { code, message, detail, hint } = await direct.failure(`SELECT ${call}`);
      expect(await client.failure(`META SELECT ${call}`)).toMatchObject({ code, message, detail, hint });
      expect(await routeOf(client, `SELECT ${call}`)).toBe('local');
    }
  });

  test.each([
    `SELECT format('%z'), substr('a', 1, -1)`,
    `SELECT substr(format('%z'), NULL)`,
    `SELECT format('%s', 0.1::float8), format('%s', '2020-01-01'::date)`,
    `SELECT array_sort('{1.0,2,1.00,0,1,1.000,0.0,2.0,1.0}'::numeric[])`,
    `SELECT array_sort(ARRAY['a' COLLATE "C", 'b' COLLATE "POSIX"])`,
    `SELECT substr('abc', 1::int8)`,
    `SELECT format('%s', 2.5::int)`,
  ])('%s is left to the server', async (query) => {
    const [client, oracle] = [await database.connect(), await reference.connectDirect()];
    expect(await routeOf(client, query)).not.toBe('local');
    expect(await outcome(client, `META ${query}`)).toEqual(await outcome(oracle, query));
  });

  test.each([
    ['SET quote_all_identifiers = on', `SELECT format('%I', 'a')`],
    ['SET array_nulls = off', `SELECT format('%L', '{NULL}'::text[])`],
    ['SET standard_conforming_strings = off', `SELECT substr('a\\tb', 2)`],
    [
      `BEGIN; CREATE FUNCTION f(int) RETURNS text RETURN 'f'; CREATE CAST (int AS text) WITH FUNCTION f(int)`,
      `SELECT substr(1::text, 1)`,
    ],
    ['CREATE TEMP TABLE line ()', `SELECT format_type(628, NULL)`],
    ['BEGIN; SET search_path = public, pg_catalog; CREATE DOMAIN uuid AS int', `SELECT to_regtype('uuid')::oid`],
  ])('after %s, the answer follows the session', async (change, query) => {
    const client = await database.connect();
    const before = await client.value(`META ${query}`);
    await client.query(change);
    const expected = await client.value(query);
    expect(expected).not.toBe(before);
    expect(await client.value(`META ${query}`)).toBe(expected);
  });

  test('a harmless setting does not end local answers', async () => {
    const client = await database.connect();
    await client.query(`SET application_name = 'x'; CREATE TEMP TABLE scratch ()`);
    expect(await routeOf(client, `SELECT to_regtype('uuid')`)).toBe('local');
  });

  test('a long array or text is left to the server', async () => {
    const [client, oracle] = [await database.connect(), await reference.connectDirect()];
    const query = 'SELECT array_sort($1::text[]), array_sort($1::int[], true), format($2, $3::text)';
    for (const [elements, characters, isLocal] of [
      [100, 5000, true],
      [300, 1, false],
      [1, 70_000, false],
    ] as const) {
      const literal = await oracle.value('SELECT array_agg(hashint4(n) % 300) FROM generate_series(1, $1) n', [
        elements,
      ]);
      const values = [literal, '%L', 'é'.repeat(characters)];
      expect((await client.value(`META EXPLAIN ${query}`, values)) === 'local').toBe(isLocal);
      expect(await client.rows(`META ${query}`, values)).toEqual(await oracle.rows(query, values));
    }
    expect(await client.value(`META SELECT format('%100000s|%s', 'a', NULL)`)).toBe('a|'.padStart(100_001));
  });

  test('a huge answer is refused at the limit', async () => {
    const client = await database.connect();
    const wide = `format('%3000000s', '')`;
    for (const call of [
      `format('%2000000000s', '')`,
      `format('%*s', -2147483647, '')`,
      `ARRAY[${wide}, ${wide}]`,
      `${wide}, ${wide}`,
      `format('%1$s%1$s', ${wide})`,
      `format('${'%1$100000s'.repeat(50)}', 1)`,
      `2.5::int, array_sort(ARRAY[${wide}, ${wide}])`,
    ]) {
      expect(await client.failure(`META SELECT ${call}`)).toMatchObject({
        code: '54000',
        message: expect.stringContaining('maxBytes'),
      });
    }
  });

  test('values that together exceed the memory are refused before any is made', async () => {
    const client = await connect(await database.through({ maxMemory: 50_000_000 }));
    const times = (count: number, text: string) => Array(count).fill(text).join();
    const wide = `format('%10000000s', 'a')`;
    for (const [list, values] of [
      [`array_sort(ARRAY[${times(20, wide)}] COLLATE "C")`],
      [times(20, `substr(${wide}, 1, 1)`)],
      [`${`format('%1$s%1$s', `.repeat(25)}'ab'${')'.repeat(25)}`],
      [times(100, `format('%s', $1::text)`), ['x'.repeat(1_000_000)]],
    ] as [string, string[]?][]) {
      expect(await client.failure(`META SELECT ${list}`, values)).toMatchObject({
        code: '53200',
        hint: expect.stringContaining('--max-memory'),
      });
    }
    expect(await client.value(`META SELECT substr(${wide}, 10000000)`)).toBe('a');
  });

  describe('with defaults that the server does not report', () => {
    const other = useDatabase(version, {
      setup: `CREATE SCHEMA mine;
              CREATE DOMAIN mine.uuid AS int;
              CREATE FUNCTION mine.parse_ident(text) RETURNS text RETURN 'mine';
              CREATE FUNCTION mine.format(text, int) RETURNS text RETURN 'mine';
              CREATE COLLATION mine."C" (provider = icu, locale = 'en')`,
    });

    test.each([
      ['quote_all_identifiers = on', `SELECT format('%I', 'a'), reformat_type('text')`, ['"a"', '"text"']],
      ['array_nulls = off', `SELECT array_reverse('{a,NULL}'::text[])`, ['{"NULL",a}']],
      ['search_path = mine', `SELECT format('%s', 1)`, ['mine']],
      [
        'search_path = mine, pg_catalog',
        `SELECT parse_ident('a'), format_type(2950, NULL)`,
        ['mine', 'pg_catalog.uuid'],
      ],
      ['search_path = mine, pg_catalog', `SELECT array_sort(ARRAY['B', 'a'] COLLATE "C")`, ['{a,B}']],
    ])('%s: %s', async (setting, query, expected) => {
      const admin = await other.connectDirect();
      const name = other.direct.database;
      for (const owner of [`DATABASE ${name}`, `ROLE postgres IN DATABASE ${name}`]) {
        await admin.query(`ALTER ${owner} SET ${setting}`);
        const client = await other.connect();
        await admin.query(`ALTER ${owner} RESET ALL`);
        for (let round = 0; round < 3; round++) expect(await client.rows(`META ${query}`)).toEqual([expected]);
      }
    });

    test('a function that the role may not run is not answered for it', async () => {
      const client = await other.connect();
      await client.query('BEGIN; REVOKE EXECUTE ON FUNCTION substr(text, int) FROM PUBLIC; SET ROLE pg_monitor');
      expect((await client.failure(`META SELECT substr('abc', 2)`)).code).toBe('42501');
    });
  });

  describe('with changes that no command tag shows', () => {
    const other = useDatabase(version);
    const quoted = `META SELECT format('%I', 'a')`;
    const call = `set_config('quote_all_identifiers', 'on', false)`;

    test.each([
      [`RETURNS void LANGUAGE plpgsql AS 'BEGIN SET quote_all_identifiers = on; END'`, 'SELECT f()'],
      [`RETURNS text RETURN ${call}`, 'SELECT f()'],
      [`RETURNS text RETURN ''`, `UPDATE pg_settings SET setting = 'on' WHERE name = 'quote_all_identifiers'`],
    ])('the answer follows f() %s, and %s', async (body, change) => {
      await (await other.connectDirect()).query(`DROP FUNCTION IF EXISTS f; CREATE FUNCTION f() ${body}`);
      const client = await other.connect();
      for (let round = 0; round < 4; round++) expect(await client.value(quoted)).toBe('a');
      await client.query(change);
      expect(await client.value(quoted)).toBe(await client.value(`SELECT quote_ident('a')`));
    });

    test("another connection's namesake is seen once the last look has expired", async () => {
      const [client, direct] = [await other.connect(), await other.connectDirect()];
      const query = `SELECT format('%s', 1)`;
      for (let round = 0; round < 4; round++) expect(await client.value(`META ${query}`)).toBe('1');
      await direct.query(`CREATE FUNCTION format(text, int) RETURNS text RETURN 'mine'`);
      const now = performance.now.bind(performance);
      const clock = vi.spyOn(performance, 'now').mockImplementation(() => now() + 11_000);
      onTestFinished(() => clock.mockRestore());
      expect(await client.value(`META ${query}`)).toBe(await direct.value(query));
    });
  });

  describe('in a LATIN1 database', () => {
    const latin1 = useDatabase(version, { create: `TEMPLATE template0 ENCODING 'LATIN1'` });

    test('only ASCII text is local', async () => {
      const client = await latin1.connect();
      await client.query(`SET client_encoding = 'UTF8'`);
      expect(await routeOf(client, `SELECT substr('abc', 2)`)).toBe('local');
      expect(await client.value(`META SELECT array_sort(ARRAY['é', 'z', 'É'])`)).toBe('{z,É,é}');
      expect((await client.failure(`META SELECT substr('€', 2)`)).code).toBe('22P05');
    });
  });
});

describe('in a database whose collation is not byte order', () => {
  const database = useDatabase(18, { create: `TEMPLATE template0 LOCALE_PROVIDER icu ICU_LOCALE 'en'` });

  test('text is local only under COLLATE "C"', async () => {
    const client = await database.connect();
    expect(await client.value(`META SELECT array_sort(ARRAY['B', 'a'])`)).toBe('{a,B}');
    expect(await client.value(`META SELECT array_sort(ARRAY['a', 'B'] COLLATE "C")`)).toBe('{B,a}');
    expect(await routeOf(client, `SELECT array_sort(ARRAY['a', 'B'] COLLATE "C")`)).toBe('local');
  });
});
