import { setImmediate } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { Budget } from '../../src/sql/budget.js';
import { parsePaced } from '../../src/sql/paced.js';
import { loadParser, parseAnyLength } from '../../src/sql/parser.js';
import { Sql } from '../../src/sql/text.js';
import { nextTurn } from '../../src/sql/work.js';
import { connect, useDatabase } from '../support/database.js';
import { B, C, E, P, PBE, Q, S, WireClient } from '../support/wire.js';

const MB = 1_000_000;
const NAMES_THE_SETTING = /^E ERROR 53200 .*\(maxMemory\)/;
const database = useDatabase(14, {
  setup:
    "CREATE TABLE t AS SELECT id, repeat('x', 1000) AS v FROM generate_series(1, 500) id; ALTER TABLE t ADD PRIMARY KEY (id)",
});
const ones = (count: number) => `${'1,'.repeat(count - 1)}1`;
const literal = (size: number) => `length('${'x'.repeat(size)}')`;

/** A proxy with 4 MB, and a way to tell that nearly all of them are free. */
async function small() {
  const address = await database.through({ maxMemory: 4 * MB });
  const other = await connect(address);
  const probe = () => other.value(`/* meta */ SELECT ${literal(0.7 * MB)}`).catch(({ code }) => code);
  return { address, other, probe, allFree: () => expect.poll(probe).toBe('700000') };
}

describe('a tagged statement that does not fit is refused, and an untagged one gets through', () => {
  it.each([
    ['its bytes', `SELECT ${literal(5 * MB)}`],
    ['its text', `SELECT ${literal(2.5 * MB)}`],
    ['its tree', `SELECT array_length(ARRAY[${ones(100_000)}], 1), substr('a', 1)`],
    ['its statements', `${'SELECT WHERE false;'.repeat(5000)}SELECT 1`],
  ])('for %s', async (_what, text) => {
    const { other, allFree } = await small();
    await other.query('META EDIT SELECT * FROM t WHERE id = 1');
    await other.query("META SET 1 v = 'staged'");
    expect(await other.failure(`/* app */ /* meta */ ${text}`)).toMatchObject({
      code: '53200',
      hint: expect.stringContaining('--max-memory'),
    });
    await other.query(`${text} -- ; meta`);
    expect(await other.rows('META DIFF')).toHaveLength(1);
    await allFree();
  });
});

describe('what a connection leaves behind is charged until it is gone', () => {
  it('a text that is still arriving', async () => {
    const { address, other, probe, allFree } = await small();
    using client = await WireClient.login(address);
    client.send(Q(`SELECT ${literal(3.9 * MB)}`).subarray(0, MB));
    await expect.poll(probe).toBe('53200');
    expect(await other.value("META SELECT substr('small', 1)")).toBe('small');
    expect(await other.value(`SELECT ${literal(MB)}`)).toBe(String(MB));
    client.socket.destroy();
    await allFree();
  });

  it.each([
    ['commands', `META JSON SELECT ${literal(100_000)}`, 'DEALLOCATE ALL'],
    ['actions', `META EXPLAIN SELECT ${literal(100_000)}`, 'DISCARD ALL'],
    ['rewrites', `/* meta */ SELECT array_sort(ARRAY[id, ${ones(500)}]) FROM t`, undefined],
  ])('prepared %s', async (_what, text, release) => {
    const { address, allFree } = await small();
    using client = await WireClient.login(address);
    const replies: string[] = [];
    for (let count = 0; count < 40; count++) replies.push(...(await client.ask(P(text, `s${count}`), S)));
    expect(replies).toEqual(expect.arrayContaining(['1', expect.stringMatching(NAMES_THE_SETTING)]));
    expect(await client.ask(C('S', 's0'), C('S', 's1'), P(text, 'again'), S)).toEqual(['3', '3', '1', 'Z I']);
    if (release) await client.ask(Q(release));
    else client.socket.destroy();
    await allFree();
  });

  it('statements that SQL has deallocated, or that the server has refused', async () => {
    const { address } = await small();
    using client = await WireClient.login(address);
    for (let count = 0; count < 40; count++) {
      expect(await client.ask(P(`/* meta */ SELECT ${literal(100_000)}`, `s${count}`), S)).toEqual(['1', 'Z I']);
      await client.ask(Q(`DEALLOCATE s${count}`));
    }
    for (let count = 0; count < 40; count++) {
      const [reply] = await client.ask(P(`/* meta */ SELECT nosuch, ${literal(100_000)}`, `s${count}`), S);
      expect(reply).toMatch(/^E ERROR 42703/);
    }
  });

  it('suspended portals', async () => {
    const { address, allFree } = await small();
    using client = await WireClient.login(address);
    await client.ask(Q('BEGIN'));
    await client.ask(P('META SQL (insert) TABLE t', 's'), S);
    const portals = Array.from({ length: 12 }, (_, at) => [B({ statement: 's', portal: `p${at}` }), E(`p${at}`, 1)]);
    const replies = await client.ask(...portals.flat(), S);
    expect(replies).toEqual(expect.arrayContaining(['s', expect.stringMatching(NAMES_THE_SETTING)]));
    await client.ask(Q('ROLLBACK'));
    await allFree();
    expect(await client.ask(PBE('META STATUS'), S)).toContain('Z I');
  });
});

it('stops a query whose result it has refused', async () => {
  const { other, allFree } = await small();
  const endless = 'SELECT id, repeat(v, 1000) FROM t, generate_series(1, 200)';
  expect((await other.failure(`META EDIT ${endless}`)).code).toBe('53200');
  await allFree();
});

it('streams a long error or notice, and reads only the head of one that is meant for a command', async () => {
  const [client, direct] = [await database.connect(), await database.connectDirect()];
  const failing = "SELECT (v || repeat('é', 1000000))::int, id FROM t";
  const { message } = await direct.failure(failing);
  for (const tag of ['', '/* meta */ ']) expect((await client.failure(tag + failing)).message === message).toBe(true);
  expect(await client.failure(`META EDIT ${failing}`)).toMatchObject({
    code: '22P02',
    message: expect.stringMatching(/^invalid .*x\.\.\.$/),
  });
  await client.query("DO $$BEGIN RAISE NOTICE '%', repeat('x', 2000000); END$$; META HELP");
  expect(client.notices.map((notice) => notice.message?.length)).toEqual([2_000_000]);
});

it('serves the sockets after each slice, however many works are waiting', async () => {
  const order: string[] = [];
  const works = ['a', 'b', 'c'].map(async (name) => {
    await nextTurn();
    order.push(name);
    await nextTurn();
    order.push(name);
  });
  for (let turn = 0; turn < 6; turn++)
    expect(await setImmediate().then(() => order.length)).toBeLessThanOrEqual(turn + 1);
  await Promise.all(works);
  expect(order.join('')).toBe('abcabc');
});

describe('a long text', () => {
  const workspace = (breathe = async () => {}) => {
    const budget = new Budget({ maxBytes: 1e9, maxEditRows: 1, maxMemory: 1e9 });
    return { memory: budget.open(), breathe, serverVersion: 18 };
  };
  const text = `SELECT 'é${'x'.repeat(300_000)}', ARRAY[${ones(9000)}], ${'a + '.repeat(900)}b FROM t; TABLE u`;

  it("has the same tree from the parser's thread", async () => {
    await loadParser();
    const source = Sql.fromUser(text);
    expect(JSON.stringify(await parsePaced(workspace(), source))).toBe(JSON.stringify(parseAnyLength(source)));
  });

  it('has its syntax error in the right place', async () => {
    const wrong = `META SELECT '😀', ARRAY[${ones(9000)}] FROM FROM t`;
    const { message, position } = await (await database.connect()).failure(wrong);
    expect([message, Number(position)]).toEqual(['syntax error at or near "FROM"', [...wrong].length - 5]);
  });

  it('can be cancelled, which frees the thread', async () => {
    const source = Sql.fromUser(`SELECT '${'x'.repeat(300_000)}'`);
    const cancelled = () =>
      parsePaced(
        workspace(() => Promise.reject(new Error('cancelled'))),
        source,
      );
    for (let turn = 0; turn < 3; turn++) await expect(cancelled()).rejects.toThrow('cancelled');
    expect(await parsePaced(workspace(), source)).toHaveLength(1);
  });

  it('keeps its characters where it is decoded and encoded in parts', async () => {
    const value = 'é😀'.repeat(200_000);
    const [client, direct] = [await database.connect(), await database.connectDirect()];
    const sql = `SELECT md5('${value}'), md5('a${value}')`;
    expect(await client.rows(`/* meta */ ${sql}`)).toEqual(await direct.rows(sql));
  });
});
