import { describe, expect, it } from 'vitest';
import { useDatabase, VERSIONS } from '../support/database.js';
import { eventually } from './browser.js';
import { call, follow, openEdit, post, stagedSql } from './support.js';

describe.each(VERSIONS)('the API of the grid on PostgreSQL %i', (version) => {
  const db = useDatabase(version);

  async function open(rows = 3) {
    const [client, direct] = await Promise.all([db.connect(), db.connectDirect()]);
    await direct.query(`
      DROP TABLE IF EXISTS t;
      CREATE TABLE t (id int PRIMARY KEY, v varchar(8) UNIQUE DEFERRABLE INITIALLY DEFERRED);
      INSERT INTO t SELECT n, 'v' || n FROM generate_series(1, ${rows}) n`);
    const url = await openEdit(client, 'SELECT * FROM t ORDER BY id');
    return {
      client,
      direct,
      url,
      stage: (row: number, value: string) => post(url, { kind: 'stage', cells: [[row, 1, value]], newRows: [] }),
      apply: ({ revision }: { revision: number }) => post(url, { kind: 'apply', revision }),
      stored: async () => (await direct.rows('SELECT v FROM t ORDER BY id')).flat(),
    };
  }

  it('sends every row once, and then only those that changed', async () => {
    const { client, direct, url } = await open(10_000);
    const until = await follow(url);
    const first = await until('summary');
    expect(first.rows.map((row) => row.values)).toEqual(await direct.rows('SELECT * FROM t ORDER BY id'));

    await client.query('META SET 7 v = DEFAULT');
    const changed = [{ number: 7, values: ['7', true], staged: 'updated', original: ['7', 'v7'] }];
    expect((await until('summary')).rows).toEqual(changed);

    await client.query('META INSERT (id) VALUES (0)');
    await until('summary');
    await client.query('META REVERT 10001');
    const late = await (await follow(url, first.data.revision))('summary');
    expect(late).toMatchObject({ rows: changed, data: { removed: [10_001] } });
  });

  it('lists the first statements, counts all, and serves all for the revision shown', async () => {
    const { client, url } = await open(400);
    await client.query('META DELETE ALL');
    const { data } = await (await follow(url))('summary');
    const all = await stagedSql(client);
    expect(data.counts).toEqual({ update: 0, insert: 0, delete: 400 });
    expect(data.statements.map(({ sql }) => sql)).toEqual(all.slice(0, 300));
    expect((await call(`${url}/sql?revision=${data.revision}`)).text).toBe(`${all.join('\n')}\n`);
    await client.query('META REVERT 1');
    expect((await call(`${url}/sql?revision=${data.revision}`)).status).toBe(412);
  });

  it('lists the start of a long, mixed change in the order of DIFF', async () => {
    const { client, direct } = await open(600);
    await direct.query('ALTER TABLE t DROP CONSTRAINT t_v_key');
    const url = await openEdit(client, 'SELECT * FROM t ORDER BY id');
    await client.query(`
      META INSERT (id) SELECT generate_series(1001, 1200);
      META SET 501..600 v = 'late'; META DELETE 301..400; META SET 1..50 v = 'early'; META DELETE 51..60`);
    const { data } = await (await follow(url))('summary');
    expect(data.counts).toEqual({ update: 150, insert: 200, delete: 110 });
    expect(data.statements.map(({ sql }) => sql)).toEqual((await stagedSql(client)).slice(0, 300));
  });

  it('fills a column in all the rows named, or in none', async () => {
    const { client, url, apply, stored } = await open();
    const fill = (rows: number[], column = 1) => post(url, { kind: 'fill', rows, column, value: null });
    expect([(await fill([1, 99])).status, (await fill([1], 2)).status]).toEqual([409, 400]);
    expect(await stagedSql(client)).toEqual([]);
    await apply(await fill([3, 1, 3]));
    expect(await stored()).toEqual([null, 'v2', null]);
  });

  it('stages all of a change or none of it', async () => {
    const { client, url } = await open();
    const refused = await post(url, { kind: 'stage', cells: [[99, 1, 'x']], newRows: [['9', 'new']] });
    expect(refused).toMatchObject({ status: 409, message: expect.stringContaining('99') });
    expect(await stagedSql(client)).toEqual([]);
  });

  it('refuses to apply an edit that has changed since it was shown', async () => {
    const { client, stage, apply, stored } = await open();
    const shown = await stage(1, 'mine');
    await client.query('META DELETE 2');
    expect(await apply(shown)).toMatchObject({ status: 409, code: '55000' });
    expect(await stored()).toEqual(['v1', 'v2', 'v3']);
  });

  it('says that the connection is busy while it runs a statement', async () => {
    const { client, direct, stage, apply, stored } = await open();
    const shown = await stage(1, 'mine');
    await direct.query('SELECT pg_advisory_lock(1)');
    const blocked = client.query('SELECT pg_advisory_xact_lock(1)');
    const waiting = `SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'advisory' AND datname = current_database()`;
    await eventually(() => direct.value(waiting)).toBe('1');
    expect(await apply(shown)).toMatchObject({ status: 409, code: '55006' });
    await direct.query('SELECT pg_advisory_unlock(1)');
    await blocked;
    expect((await apply(shown)).status).toBe(200);
    expect(await stored()).toEqual(['mine', 'v2', 'v3']);
  });

  it("applies under the user's own role", async () => {
    const { client, stage, apply } = await open();
    await client.query('SET ROLE pg_read_all_data');
    expect(await apply(await stage(1, 'mine'))).toMatchObject({ status: 409, code: '42501' });
  });

  it('leaves an open transaction usable after a failure, and its outcome to the user', async () => {
    const { client, url, stage, apply, stored } = await open();
    await client.query('BEGIN');
    expect(await apply(await stage(1, 'far too long'))).toMatchObject({ status: 409, code: '22001', row: 1 });
    expect((await apply(await stage(1, 'mine'))).status).toBe(200);
    expect(await client.value('SELECT v FROM t WHERE id = 1')).toBe('mine');
    expect(await stored()).toEqual(['v1', 'v2', 'v3']);

    const until = await follow(url);
    const summary = async () => (await until('summary')).data;
    expect(await summary()).toMatchObject({ uncommitted: true, counts: { update: 0 } });
    await client.query('ROLLBACK');
    await eventually(summary).toMatchObject({ uncommitted: false, counts: { update: 1 } });
  });

  it('keeps the changes staged when the commit fails', async () => {
    const { url, stage, apply, stored } = await open();
    expect(await apply(await stage(1, 'v2'))).toMatchObject({ status: 409, code: '23505' });
    expect((await (await follow(url))('summary')).data).toMatchObject({ counts: { update: 1 }, canUndo: false });
    expect(await stored()).toEqual(['v1', 'v2', 'v3']);
  });

  it('notices by itself that the commit of an APPLY in SQL failed', async () => {
    const { client, url, stage } = await open();
    await stage(1, 'v2');
    expect((await client.failure('META APPLY')).code).toBe('23505');
    const until = await follow(url);
    await eventually(async () => (await until('summary')).data.counts.update).toBe(1);
  });

  it('says which cells of an outer join are read-only, and what is staged after a rollback', async () => {
    const { client } = await open();
    const url = await openEdit(client, 'SELECT a.id, b.v FROM t a LEFT JOIN t b ON b.id = a.id / 2 ORDER BY a.id');
    await client.query(`BEGIN; META SET 2 v = 'one'; META APPLY; META SET 3 v = 'other'; ROLLBACK`);
    const [[, , sql]] = await client.rows('META DIFF');
    const { rows, data } = await (await follow(url))('summary');
    expect(rows.map((row) => row.readOnly)).toEqual([
      { 1: expect.stringContaining('outer join') },
      undefined,
      undefined,
    ]);
    expect(data.statements).toMatchObject([{ row: 3, sql }]);
  });

  it('tells of an apply that came just before the end', async () => {
    const { client, url, stage } = await open();
    await stage(1, 'mine');
    const until = await follow(url);
    await until('summary');
    await client.query('META APPLY; META DISCARD');
    expect(await until('end')).toEqual({ rows: [{ number: 1, values: ['1', 'mine'] }], data: 'discarded' });
  });

  it('shows the database client nothing of an apply, an undo or a refresh', async () => {
    const { client, url, apply, stored } = await open();
    let received = 0;
    client.connection.stream.on('data', (chunk) => (received += chunk.length));
    await client.query('SELECT 1');
    const replyLength = received;
    await apply(await post(url, { kind: 'delete', rows: [2] }));
    expect(await stored()).toEqual(['v1', 'v3']);
    await apply(await post(url, { kind: 'undo' }));
    await post(url, { kind: 'refresh' });
    expect(await stored()).toEqual(['v1', 'v2', 'v3']);
    await client.query('SELECT 1');
    expect(received).toBe(2 * replyLength);
  });
});
