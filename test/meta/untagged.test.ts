import { describe, expect, it, vi } from 'vitest';
import { connect, useDatabase } from '../support/database.js';
import { B, E, P, PBE, play, Q, S } from '../support/wire.js';

const setup = "CREATE TABLE t (id int PRIMARY KEY, tags int[]); INSERT INTO t VALUES (1, '{2,1}')";
const modes = [undefined, 'extended'];

describe('a tag where an ORM leaves it', () => {
  const database = useDatabase(14, { setup });

  it.each([
    'SELECT array_sort(tags) FROM t WHERE true /* meta */ LIMIT 1',
    'SELECT * FROM (/* meta */ SELECT array_sort(tags) FROM t) AS page',
    '/* meta */ SELECT array_sort/* meta */(tags) FROM t /* meta */ FOR UPDATE /* meta */;',
    'SELECT array_sort(tags) FROM t WHERE id NOT /* meta */ IN (2) ORDER BY id NULLS -- é\n FIRST',
    'UPDATE t SET id = 1 /* meta */ RETURNING array_sort(tags)',
    '/* meta */ META SELECT array_sort(tags) /* meta */ FROM t',
  ])('counts in %j', async (text) => {
    const client = await database.connect();
    for (const queryMode of modes) {
      expect((await client.query({ text, queryMode, rowMode: 'array' })).rows).toEqual([['{1,2}']]);
    }
    expect(client.notices).toEqual([]);
  });

  it('may stand beside a command, also one that is explained', async () => {
    const client = await database.connect();
    expect(await client.rows('SELECT /* meta */ 1 AS a /* meta: json */')).toEqual([['['], ['{"a":1}'], [']']]);
    expect(await client.value('META EXPLAIN DIFF /* meta */')).toBe('command');
    expect(await client.value('META EXPLAIN /* meta */ DROP TABLE')).toBe('forward');
    expect((await client.failure('/* meta: SELECT 1; DELETE FROM t */')).code).toBe('42601');
    expect(await client.value('META EXPLAIN /* meta: json */ SELECT 1')).toBe('command');
    expect(await client.value('META EXPLAIN UPDATE t /* meta */ SET tags = array_sort(tags)')).toBe('rewrite');
    expect(client.notices).toEqual([]);
  });

  it('gets a warning each time if it names a command', async () => {
    const client = await database.connect();
    const texts = ["SELECT 'é' /* meta: json */ LIMIT 1", "SELECT substr('é', 1) /* meta: json */ AS a /* meta */"];
    for (const text of texts) {
      for (const queryMode of [...modes, undefined, undefined, undefined]) {
        expect((await client.query({ text, queryMode, rowMode: 'array' })).rows).toEqual([['é']]);
        const position = String(text.indexOf('/*') + 1);
        expect(client.notices.splice(0)).toMatchObject([{ severity: 'WARNING', code: '01000', position }]);
      }
    }
  });

  it('is a backslash at the start of a statement', async () => {
    const client = await database.connect();
    const listing = [['public', 't', 'table', 'postgres']];
    for (const text of [
      '\\dt',
      'META \\dt;',
      '-- why\n\\dt t /* app=x */',
      '/* meta */ \\dt',
      '/* meta: \\dt "t" */',
    ]) {
      for (const queryMode of modes) {
        expect((await client.query({ text, queryMode, rowMode: 'array' })).rows, text).toEqual(listing);
      }
    }
    const results = await client.query({ text: 'SELECT 1; \\dt; SELECT 2', rowMode: 'array' });
    expect(results.map(({ rows }) => rows)).toEqual([[['1']], listing, [['2']]]);
    const script = [Q('SELECT 1 \\gset'), Q("SELECT '; \\dt'")];
    expect(await play(database.proxied, script)).toEqual(await play(database.direct, script));
  });

  it('is missed in the log, once, when the server lacks a function', async () => {
    const logger = { error: vi.fn(), warn: vi.fn(), info: vi.fn(), debug: vi.fn(), isLevelEnabled: () => false };
    const client = await connect(await database.through({ logger }));
    for (const call of ['nosuch(1)', 'public.uuidv7()', 'substr(1)']) await client.failure(`SELECT ${call}`);
    expect(logger.warn).not.toHaveBeenCalled();
    for (const call of ['uuidv7()', 'array_sort(tags)']) await client.failure(`SELECT ${call} FROM t`);
    expect(logger.warn.mock.calls).toEqual([[{ function: 'uuidv7' }, expect.stringContaining('--functions always')]]);
  });
});

describe('--functions always, on 14', () => {
  const database = useDatabase(14, { setup, proxy: { functions: 'always' } });
  const reference = useDatabase(18, { setup });
  const call = 'SELECT array_sort(tags) FROM t';

  it.each(
    Object.entries({
      'in both protocols': [Q(call), PBE(call), S, P(call, 's'), B({ statement: 's' }), E(), S],
      'in any spelling': [Q(`SELECT pg_catalog . "array_sort" /* a */ (tags), ARRAY_REVERSE -- b\n (tags) FROM t`)],
      'in Unicode escapes': [Q('SELECT U&"array\\005fsort"(tags) FROM t'), Q('SELECT U&"t\\0061gs" FROM t')],
      'in a transaction': [Q('BEGIN'), Q(call), Q('SELECT 1/0'), Q(call), PBE(call), S, Q(`ROLLBACK; ${call}`)],
      'in a batch': [
        Q('CREATE TEMP TABLE u (n int)'),
        PBE('INSERT INTO u VALUES (1)'),
        PBE(call),
        PBE('SELECT 1/0'),
        S,
        Q('TABLE u'),
      ],
      'among other statements': [
        Q(`CREATE TEMP TABLE u (a int[]); INSERT INTO u ${call}; TABLE u; SELECT 1/0`),
        Q('TABLE u'),
      ],
      'in text that cannot be read': [
        Q(`${call} WHERE;`),
        Q(`${call}; SELEC`),
        PBE(`${call}; ${call}`),
        S,
        Q(`${call} '`),
      ],
      'where a name is no call': [
        Q('CREATE TEMP TABLE type_info (uuidv7 int); INSERT INTO type_info (uuidv7) VALUES (1)'),
      ],
    }),
  )('answers as 18 does %s', async (_name, script) => {
    expect(await play(database.proxied, script)).toEqual(await play(reference.direct, script));
  });

  it("leaves a statement alone from the moment that the user's function is on the search path", async () => {
    const [client, other] = [await database.connect(), await database.connectDirect()];
    const text = "SELECT array_reverse('{1,2}'::int[])::text";
    await client.query('SET search_path = mine, public');
    for (let turn = 0; turn < 4; turn++) expect(await client.value(text)).toBe('{2,1}');
    await other.query("CREATE SCHEMA mine; CREATE FUNCTION mine.array_reverse(int[]) RETURNS text RETURN 'mine'");
    expect(await client.value(text)).toBe('mine');
    expect(await client.value('SELECT array_reverse($1::int[])', ['{1,2}'])).toBe('mine');
    await client.query('RESET search_path');
    expect(await client.value(text)).toBe('{2,1}');

    const results = await client.query(`SET LOCAL search_path = mine; ${text}`);
    expect(results[1].rows).toEqual([{ array_reverse: 'mine' }]);
  });
});
