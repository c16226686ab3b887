import { describe, expect, test } from 'vitest';
import { type Client, useDatabase, VERSIONS } from '../support/database.js';

async function lines(client: Client, statement: string, values?: unknown[]) {
  return (await client.rows(`META JSON ${statement}`, values)).map(([line]) => line);
}

describe.each(VERSIONS)('META JSON on %i', (version) => {
  const database = useDatabase(version, {
    setup: `
      CREATE TABLE things (id int, big numeric, "say ""hi""" text, at timestamptz, list int[], raw json, doc jsonb);
      INSERT INTO things VALUES (1, 10.00, E'a\\n"b"\\\\ é', '2024-01-02 03:04Z', '{{1},{NULL}}', E'{\\r\\n "a": [1,\\n2]}', '{"b": 1}'),
                                (2, 12345678901234567890, NULL, NULL, NULL, NULL, 'null');
      CREATE TABLE many AS SELECT n FROM generate_series(1, 5000) AS n;`,
  });

  test('compact is an object a line, and expanded is a field a line', async () => {
    const client = await database.connect();
    const query = 'SELECT id, big FROM things ORDER BY id';
    expect((await client.query(`META JSON ${query}`)).fields).toMatchObject([{ name: 'json', dataTypeID: 25 }]);
    expect(await lines(client, query)).toEqual([
      '[',
      '{"id":1,"big":10.00},',
      '{"id":2,"big":12345678901234567890}',
      ']',
    ]);
    expect((await lines(client, `(expanded) ${query}`)).join('|')).toBe(
      '[|  {|    "id": 1,|    "big": 10.00|  },|  {|    "id": 2,|    "big": 12345678901234567890|  }|]',
    );
  });

  describe.each(['', '(expanded)'])('%s', (options) => {
    test.each([
      'SELECT * FROM things ORDER BY id DESC',
      'SELECT * FROM things WHERE false',
      'SELECT FROM things',
      'SELECT NULL AS query, 1 AS object, 2 AS comma -- the end',
      '(VALUES (1), (2)) UNION ALL SELECT 3',
      'TABLE things FOR UPDATE',
    ])('%s has the values of to_json', async (query) => {
      const client = await database.connect();
      const expected = await client.rows(`SELECT to_json(q.*) FROM (${query}\n) AS q`);
      const actual = await lines(client, `${options} ${query}`);
      expect(JSON.parse(actual.join('\n'))).toEqual(expected.map(([object]) => JSON.parse(object ?? '')));
      expect(actual.join('')).not.toMatch(/[\r\n]/);
    });

    test('rows keep their order in a parallel plan', async () => {
      const client = await database.connect();
      await client.query(
        'SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0; SET min_parallel_table_scan_size = 0',
      );
      const objects = JSON.parse((await lines(client, `${options} SELECT n FROM many ORDER BY n DESC`)).join(''));
      expect(objects).toEqual(Array.from({ length: 5000 }, (_, index) => ({ n: 5000 - index })));
    });
  });

  test('a repeated column name gets a suffix', async () => {
    const client = await database.connect();
    expect((await lines(client, 'SELECT 1 AS id, 2 AS id, 3 AS id_2;'))[1]).toBe('{"id":1,"id_3":2,"id_2":3}');
    const long = 'x'.repeat(63);
    expect(Object.keys(JSON.parse((await lines(client, `SELECT 1 ${long}, 2 ${long}`))[1] ?? ''))).toHaveLength(2);
  });

  test('it takes parameters and the functions', async () => {
    const client = await database.connect();
    expect((await lines(client, 'SELECT array_sort($1::int[]), parse_type($2)', ['{2,1}', 'bit']))[1]).toBe(
      '{"array_sort":[1,2],"parse_type":{"typid":"1560","typmod":1}}',
    );
  });

  test("a table's name stands for its rows", async () => {
    const client = await database.connect();
    for (const rest of ['things', 'public.many WHERE n < 3 ORDER BY n']) {
      expect(await lines(client, rest)).toEqual(await lines(client, `SELECT * FROM ${rest}`));
    }
  });

  test('a statement that writes is refused', async () => {
    const client = await database.connect();
    for (const write of ['DELETE FROM things RETURNING *', 'WITH d AS (DELETE FROM things RETURNING id) TABLE d']) {
      expect((await client.failure(`META JSON ${write}`)).code).toBe('0A000');
    }
    expect(await client.value('SELECT count(*) FROM things')).toBe('2');
  });

  test('an error points into the query', async () => {
    const client = await database.connect();
    expect(await client.failure('META JSON SELECT nope FROM things')).toMatchObject({ code: '42703', position: '18' });
    expect(await client.failure('META JSON (expanded)')).toMatchObject({
      code: '42601',
      hint: 'Expected a query here.',
    });
  });
});
