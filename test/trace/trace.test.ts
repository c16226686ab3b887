import { randomBytes } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { type Client, connect, useDatabase } from '../support/database.js';
import { B, C, copyData, copyDone, D, E, H, int32, P, PBE, play, Q, S, WireClient } from '../support/wire.js';

const database = useDatabase(14, {
  setup: `CREATE TABLE t (n int); CREATE TYPE mood AS ENUM ('glad');
          CREATE TABLE once (n int UNIQUE DEFERRABLE INITIALLY DEFERRED)`,
  proxy: { trace: true },
});
const elsewhere = useDatabase(14);

async function tracing() {
  const reader = await database.connect();
  await reader.query('META TRACE START');
  return reader;
}

/** Each statement with its rows, SQLSTATE and parameters. */
async function traced(reader: Client) {
  return (await reader.query('META TRACE')).rows.map((row) => [row.statement, row.rows, row.sqlstate, row.parameters]);
}

describe('META TRACE', () => {
  it('needs the setting', async () => {
    const client = await elsewhere.connect();
    for (const command of ['TRACE START', 'TRACE', 'TRACE (group)', 'TRACE STOP']) {
      expect(await client.failure(`META ${command}`)).toMatchObject({
        code: '42501',
        hint: expect.stringContaining('--trace'),
      });
    }
  });

  it('records from START to STOP, and leaves its own commands out', async () => {
    const application = await database.connect();
    await application.query('SELECT 0');
    const reader = await tracing();
    await application.query('SELECT generate_series(1, 3)');
    await application.query('SELECT $1::text, $2::int', ["it's", null]);
    await application.failure('SELECT 1/0');
    await reader.query({ name: 'read', text: 'META TRACE' });
    for (let turn = 0; turn < 4; turn++) await application.query("META SELECT format('%s', 'a')");
    await application.query("/* meta */ SELECT array_sort(array_agg(1)); SET work_mem = '8MB'; SELECT 1");
    await reader.query('META TRACE STOP');
    await application.query('SELECT 4');

    expect(await traced(reader)).toEqual([
      ['SELECT generate_series(1, 3)', '3', null, null],
      ['SELECT $1::text, $2::int', '1', null, "$1 = 'it''s', $2 = NULL"],
      ['SELECT 1/0', null, '22012', null],
      ...Array(4).fill(["META SELECT format('%s', 'a')", '1', null, null]),
      ["/* meta */ SELECT array_sort(array_agg(1)); SET work_mem = '8MB'; SELECT 1", '2', null, null],
    ]);
    const { rows, fields } = await reader.query('META TRACE');
    expect(fields.map(({ name }) => name).join()).toBe('n,connection,started,ms,rows,sqlstate,statement,parameters');
    expect(rows.map(({ n }) => Number(n))).toEqual([1, 2, 3, 4, 5, 6, 7, 8]);
    expect(await reader.value('SELECT $1::timestamptz <= now()', [rows[0].started])).toBe('t');
    await reader.query('META TRACE START');
    expect(await traced(reader)).toEqual([]);
  });

  it('records the connection that starts the first trace', async () => {
    const client = await connect(await database.through({ trace: true }));
    await client.query('META TRACE START');
    await client.query('SELECT 1');
    expect(await traced(client)).toEqual([['SELECT 1', '1', null, null]]);
  });

  it('knows statements that were prepared before it began, and reads binary values', async () => {
    using application = await WireClient.login(database.proxied);
    const text = 'SELECT $1::int, $2::date, $3::text, $4::mood, $5::bytea';
    await application.ask(P(text, 's'), D('S', 's'), S);
    await application.ask(P('SELECT 2', 's'), S);
    const reader = await tracing();
    const values = [int32(-7), int32(366), 'é', 'glad', Buffer.of(0, 255)];
    await application.ask(B({ statement: 's', values, formats: [1] }), E(), S);
    await application.ask(B({ statement: 's', values: [Buffer.of(1), null, null, null, null], formats: [1] }), E(), S);
    await application.ask(C('S', 's'), P('SELECT 3', 's'), B({ statement: 's' }), E(), S);
    expect(await traced(reader)).toEqual([
      [text, '1', null, "$1 = '-7', $2 = '2001-01-01', $3 = 'é', $4 = 'glad', $5 = E'\\\\x00ff'"],
      [text, null, '08P01', "$1 = binary '01', $2 = NULL, $3 = NULL, $4 = NULL, $5 = NULL"],
      ['SELECT 3', '1', null, null],
    ]);
  });

  it('follows pipelines, portals, COPY and a commit that fails', async () => {
    const reader = await tracing();
    const script = [
      ...[PBE('SELECT 1'), PBE('SELECT nothing'), PBE('SELECT 3'), S],
      ...[PBE('META NOTHING'), PBE('SELECT 4'), S],
      ...[P('SELECT generate_series(1, 5)'), B({ portal: 'p' }), E('p', 2), PBE('SELECT 5'), E('p', 0), S],
      ...[Q('COPY t FROM STDIN'), copyData('1\n2\n'), copyDone],
      ...[PBE('COPY t FROM STDIN'), S, copyData('x\n'), copyDone, S],
      Q('COPY t TO STDOUT'),
      ...[PBE('INSERT INTO once VALUES (1), (1)'), S],
    ];
    await play(database.proxied, script, { cuts: [7, 30] });
    expect((await traced(reader)).map((row) => row.slice(0, 3))).toEqual([
      ['SELECT 1', '1', null],
      ['SELECT nothing', null, '42703'],
      ['META NOTHING', null, '42601'],
      ['SELECT generate_series(1, 5)', '5', null],
      ['SELECT 5', '1', null],
      ['COPY t FROM STDIN', '2', null],
      ['COPY t FROM STDIN', null, '22P02'],
      ['COPY t TO STDOUT', '2', null],
      ['INSERT INTO once VALUES (1), (1)', '2', '23505'],
    ]);
  });

  it('can start in the middle of a batch, and shows a statement that is still running', async () => {
    using application = await WireClient.login(database.proxied);
    const locker = await database.connectDirect();
    await locker.query('SELECT pg_advisory_lock(1)');
    application.send(PBE('META NOTHING'), H);
    await application.until('E');
    const reader = await tracing();
    await application.ask(PBE('SELECT 1'), S);
    application.send(Q('SELECT pg_advisory_xact_lock(1)'));
    await expect.poll(async () => (await reader.query('META TRACE')).rows).toMatchObject([{ ms: null }]);
    await locker.query('SELECT pg_advisory_unlock(1)');
    await application.until('Z');
    expect(await traced(reader)).toEqual([['SELECT pg_advisory_xact_lock(1)', '1', null, null]]);
  });

  it('is only for its own login role and database', async () => {
    const reader = await tracing();
    const user = `r${randomBytes(4).toString('hex')}`;
    await (await database.connectDirect()).query(`CREATE ROLE ${user} LOGIN`);
    for (const config of [{ user }, { database: elsewhere.direct.database }]) {
      const stranger = await database.connect(config);
      await stranger.query('META TRACE STOP');
      expect((await stranger.failure('META TRACE')).code).toBe('55000');
    }
    await reader.query('SELECT 1');
    expect(await traced(reader)).toEqual([['SELECT 1', '1', null, null]]);
  });

  it('groups statements with their constants set aside', async () => {
    const reader = await tracing();
    await reader.query('SELECT 1 FROM once');
    for (const list of ['1', "-2, '3'", '4, 5, 6']) await reader.query(`SELECT 0 WHERE 1 IN (${list}); /* ${list} */`);
    await reader.query('select $1::int', [1]);
    await reader.failure("SELECT 'x'::int");
    const { rows } = await reader.query('META TRACE (group)');
    expect(rows.map(({ ms, ...rest }) => rest)).toEqual([
      { calls: '3', rows: '1', errors: '0', statement: 'SELECT $1 WHERE $2 IN ($3)' },
      { calls: '2', rows: '1', errors: '1', statement: 'select $1::int' },
      { calls: '1', rows: '0', errors: '0', statement: 'SELECT $1 FROM once' },
    ]);
  });

  it('masks passwords', async () => {
    const reader = await tracing();
    const statements = [
      "CREATE ROLE pg_a LOGIN PASSWORD 'hunter2'",
      "SELECT 1; alter user nobody with encrypted password /* new */ E'hun\\'ter2' VALID UNTIL 'infinity'",
      'ALTER ROLE nobody PASSWORD $x$hunter2$x$',
      'ALTER ROLE nobody PASSWORD "hunter2"',
      "ALTER ROLE nobody PASSWORD 'hunter2",
      `ALTER ROLE nobody PASSWORD 'hunter2${'x'.repeat(20_000)}'`,
      `CREATE USER MAPPING FOR nobody SERVER s OPTIONS (user 'u', "password" 'hunter2')`,
      "ALTER USER MAPPING FOR nobody SERVER s OPTIONS (SET password 'hunter2')",
      "DO $$BEGIN ALTER ROLE nobody PASSWORD 'hunter2'; END$$",
      "CREATE SUBSCRIPTION s CONNECTION 'password=hunter2' PUBLICATION p WITH (nosuch)",
    ];
    for (const statement of statements) await reader.failure(statement);
    await reader.query("SELECT 'password', 1 AS password");
    const texts = (await traced(reader)).map(([text]) => text);
    expect(texts.pop()).toBe("SELECT 'password', 1 AS password");
    expect(texts.filter((text) => text.includes('********'))).toHaveLength(statements.length);
    expect(texts[0]).toBe("CREATE ROLE pg_a LOGIN PASSWORD '********'");
    const groups = await reader.rows('META TRACE (group)');
    expect(JSON.stringify([texts, groups])).not.toContain('ter2');
    expect(groups.flat()).toContain('CREATE SUBSCRIPTION s CONNECTION $1 PUBLICATION p WITH (nosuch)');
  });

  it('keeps the last 10,000 statements, cuts long ones, and says so', async () => {
    const reader = await tracing();
    const many = Array.from({ length: 10_005 }, (_, index) => [B({ values: [`${index}`] }), E()]).flat();
    await play(database.proxied, [P('SELECT $1::int'), Buffer.concat(many), S]);
    await reader.query(`SELECT $1::text, $2::int, '${'é'.repeat(100_000)}'`, ['x'.repeat(1_000_000), 2]);
    const { rows } = await reader.query('META TRACE');
    expect(rows).toHaveLength(10_000);
    expect(rows[0]).toMatchObject({ n: '7', parameters: "$1 = '6'" });
    expect(rows[9999].statement).toMatch(/é{4000}\.\.\.$/);
    expect(rows[9999].parameters).toMatch(/^\$1 = 'x{1024}'\.\.\./);
    expect(reader.notices.map(({ message }) => message)).toEqual([
      'the trace has dropped its oldest 6 statements',
      'long texts and values are cut, and end in "..."',
    ]);
  });

  it('stays within its share of the budget, and expires', async () => {
    const reader = await connect(await database.through({ trace: true, maxMemory: 1 << 20 }));
    await reader.query('META TRACE START');
    for (let turn = 0; turn < 60; turn++) await reader.query(`SELECT ${turn} -- ${'x'.repeat(8000)}`);
    const texts = (await traced(reader)).map(([text]) => text);
    expect(texts.join('').length).toBeLessThan(1 << 18);
    expect(texts.at(-1)).toMatch(/^SELECT 59 /);

    const brief = await connect(await database.through({ trace: true, keepEdits: 0.01 }));
    await brief.query('META TRACE START');
    const state = () =>
      brief.query('META TRACE').then(
        () => 'there',
        ({ code }) => code,
      );
    await expect.poll(state).toBe('55000');
  });
});
