import { describe, expect, it } from 'vitest';
import { useDatabase, VERSIONS } from '../support/database.js';
import { B, E, P, PBE, play, Q, S } from '../support/wire.js';

const LOCAL = "/* meta */ SELECT substr('abc', 2)";

describe.each(VERSIONS)('PostgreSQL %i gives the same replies with and without the proxy', (version) => {
  const database = useDatabase(version);
  const create = '/* meta */ CREATE TABLE z (a nosuchtype)';

  it.each(
    Object.entries({
      'for an error that only Execute finds': [
        ...[PBE(create), S, P(create, 's'), S, Q('DO $$BEGIN END$$')],
        ...[B({ statement: 's', portal: 'p' }), E('p'), S, PBE('CREATE TABLE z (a nosuchtype)'), S],
      ],
      'for a statement that ends too soon': [
        ...['/* meta */ DROP TABLE;', '/* meta */ DROP TABLE', 'SELECT substr(1, /* meta */ 2) + ;'].flatMap((text) => [
          Q(text),
          PBE(text),
          S,
        ]),
        ...[Q(`${LOCAL}; DROP TABLE; SELECT 1`), Q(`${LOCAL}; DROP TABLE`)],
      ],
      'for what may not share a batch with a query': [
        ...[Q(LOCAL), PBE(LOCAL), PBE('DISCARD ALL'), S, PBE(LOCAL), PBE('/* meta */ VACUUM pg_am'), S],
        ...[PBE(LOCAL), Q('DISCARD ALL'), S, PBE(LOCAL), PBE('SET TRANSACTION ISOLATION LEVEL SERIALIZABLE'), S],
        ...[PBE(LOCAL), S, PBE('DISCARD ALL'), S, P(LOCAL), B(), PBE('DISCARD ALL'), S],
      ],
    }),
  )('%s', async (_name, script) => {
    expect(await play(database.proxied, script)).toEqual(await play(database.direct, script));
  });

  it('and a command that ends too soon fails at its semicolon', async () => {
    const client = await database.connect();
    for (const text of ['META SELECT 1 + ;', 'META JSON SELECT 1 + ;', 'META LOAD ;']) {
      const expected = { message: 'syntax error at or near ";"', position: String(text.length) };
      expect(await client.failure(text)).toMatchObject(expected);
    }
  });
});

describe("syntax that is newer than pgmeta's parser", () => {
  const database = useDatabase(19);
  const query = (select = '') => `SELECT ${select} lag(a) IGNORE NULLS OVER () FROM (VALUES (1), (NULL), (3)) AS v (a)`;
  const rows = [[null], ['1'], ['1']];

  it('runs where nothing has to be rewritten', async () => {
    const client = await database.connect();
    expect(await client.rows(`META ${query()}`)).toEqual(rows);
    expect(await client.value(`/* meta */ ${query("array_sort('{2,1}'::int[]),")}`)).toBe('{1,2}');
  });

  it("is else refused in the parser's name", async () => {
    const client = await database.connect();
    for (const text of [`/* meta */ ${query("parse_type('int'),")}`, `META JSON ${query()}`, `META EDIT ${query()}`]) {
      expect((await client.failure(text)).message).toMatch(/^pgmeta's parser cannot read/);
    }
  });

  it.each(['SELECT', 'BEGIN'])('runs beside a command after %s, but a real syntax error stops all', async (before) => {
    const client = await database.connect();
    await client.query('CREATE TEMP TABLE t (n int)');
    await client.query(before);
    const results = await client.query({
      text: `INSERT INTO t VALUES (1); ${query()}; META HELP help`,
      rowMode: 'array',
    });
    expect(results[1].rows).toEqual(rows);
    await client.query('COMMIT');
    await client.query(before);
    const text = `INSERT INTO t VALUES (2); COMMIT; ${query()}; META HELP; SELEC`;
    expect(await client.failure(text)).toMatchObject({ code: '42601', position: String(text.length - 4) });
    await client.query('ROLLBACK');
    expect(await client.rows('TABLE t')).toEqual([['1']]);
  });
});
