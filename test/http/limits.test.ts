import fc from 'fast-check';
import { describe, expect, it, onTestFinished } from 'vitest';
import { useDatabase } from '../support/database.js';
import { fuzzing } from '../support/fuzzing.js';
import { eventually } from './browser.js';
import { call, follow, openEdit, postText, stagedSql } from './support.js';

const MEGABYTE = 1024 * 1024;
const setup = `
  CREATE TABLE t (id int PRIMARY KEY, v text, parent int REFERENCES t);
  INSERT INTO t SELECT n, 'v' || n FROM generate_series(1, 3) n`;
const many = (item: string, count: number) => `[${`${item},`.repeat(count - 1)}${item}]`;

describe("the limits of the grid's requests", () => {
  const db = useDatabase(18, { setup, proxy: { maxEditRows: 1000, maxMemory: 48 * MEGABYTE } });

  async function open() {
    const client = await db.connect();
    return { client, url: await openEdit(client, 'SELECT * FROM t ORDER BY id') };
  }

  it.each([
    ['zeroes for rows', `{"kind":"delete","rows":${many('0', 300_000)}}`, 400, /rows\[0\]/],
    ['numbers for cells', `{"kind":"stage","newRows":[],"cells":${many('1', 300_000)}}`, 400, /cells\[0\]/],
    ['one wide row', `{"kind":"stage","cells":[],"newRows":[${many('1', 300_000)}]}`, 400, /newRows\[0\]/],
    [
      'too many rows',
      `{"kind":"stage","cells":[],"newRows":${many('[null,null,null]', 5000)}}`,
      409,
      /54000.*max-edit-rows/,
    ],
    ['empty objects', `{"kind":"delete","rows":${many('{}', 1_000_000)}}`, 409, /53200.*max-memory/],
    ['a long value', `{"kind":"stage","newRows":[],"cells":[[1,1,"${'x'.repeat(25 * MEGABYTE)}"]]}`, 409, /53200/],
    ['deep lists', `${'['.repeat(100_000)}${']'.repeat(100_000)}`, 400, /not JSON/],
  ])('refuses %s, and keeps what is staged', async (_, body, status, text) => {
    const { client, url } = await open();
    await client.query(`META SET 2 v = 'kept'`);
    const before = await stagedSql(client);
    expect(await postText(`${url}/change`, body)).toMatchObject({ status, text: expect.stringMatching(text) });
    expect(await stagedSql(client)).toEqual(before);
    await client.query('META DISCARD');
  });

  it('takes a row that is named many times as named once', async () => {
    const { client, url } = await open();
    expect((await postText(`${url}/change`, `{"kind":"delete","rows":${many('1', 300_000)}}`)).status).toBe(200);
    expect(await stagedSql(client)).toHaveLength(1);
    await client.query('META DISCARD');
  });

  it('charges each open stream, and gives the memory back when it closes', async () => {
    const { url } = await open();
    const pages = new AbortController();
    onTestFinished(() => pages.abort());
    const streams = [];
    do streams.push(await fetch(`${url}/events`, { signal: pages.signal }));
    while (streams.at(-1).status === 200 && streams.length < 100);
    expect(await streams.at(-1).json()).toMatchObject({ code: '53200' });
    pages.abort();
    await eventually(async () => (await call(`${url}/sql`)).status).toBe(200);
  });

  it('sends a long value whole', async () => {
    const { client, url } = await open();
    const value = '😀"\n'.repeat(300_000);
    await client.query('META SET 1 v = $1', [value]);
    const { rows, data } = await (await follow(url))('summary');
    expect(rows[0].values[1] === value).toBe(true);
    expect(data).toMatchObject({ statements: [], counts: { update: 1 } });
    expect((await call(`${url}/sql`)).text === `${await stagedSql(client)}\n`).toBe(true);
    await client.query('META DISCARD');
  });

  it('gives any request an answer or a clean error', async () => {
    const { client, url } = await open();
    const odd = fc.jsonValue({ maxDepth: 2 });
    const mostly = <T>(usual: fc.Arbitrary<T>) => fc.oneof({ arbitrary: usual, weight: 30 }, odd);
    const number = mostly(
      fc.oneof({ arbitrary: fc.integer({ min: 1, max: 2 }), weight: 5 }, fc.nat(9), fc.constant(0)),
    );
    const text = fc.oneof(
      fc.constantFrom('1', '', "'", '\0', '\ud800', 'id + 1', '1); --', '_row,v\n1,x'),
      fc.string(),
    );
    const value = mostly(fc.oneof(text, fc.constantFrom(null, true)));
    const few = <T>(item: fc.Arbitrary<T>) => mostly(fc.array(item, { maxLength: 2 }));
    const members = {
      ...{ revision: number, column: number, row: number, reference: mostly(fc.nat(1)) },
      ...{ rows: few(number), columns: few(number), values: few(value), key: few(text), keys: few(few(text)) },
      ...{ cells: few(fc.tuple(number, number, value)), newRows: few(fc.tuple(value, value, value)) },
      ...{
        text,
        value,
        expression: text,
        format: mostly(fc.constantFrom('csv', 'tsv')),
        append: fc.boolean(),
        applying: fc.boolean(),
      },
    };
    const requestTo = (route: string, kinds: string) =>
      fc.tuple(fc.constant(route), mostly(fc.record({ kind: fc.constantFrom(...kinds.split(' ')), ...members })));
    const request = fc.oneof(
      requestTo('change', 'stage fill delete revert duplicate compute load refresh undo apply'),
      requestTo('lookup', 'schema check ranks labels search parent referrers review'),
    );
    await client.query('BEGIN');
    await fc.assert(
      fc.asyncProperty(request, async ([route, body]) => {
        const { status, text } = await postText(`${url}/${route}`, JSON.stringify(body));
        expect([200, 400, 409], text).toContain(status);
        expect(text).not.toContain('XX000');
      }),
      fuzzing(250),
    );
    expect(await client.value('SELECT 1')).toBe('1');
  });
});
