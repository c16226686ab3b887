import { randomBytes } from 'node:crypto';
import pg from 'pg';
import { describe, expect, it, onTestFinished } from 'vitest';
import { connect, proxyFor, useDatabase } from '../support/database.js';
import { H, PBE, S, WireClient } from '../support/wire.js';
import { blocked, meta, noticeText } from './support.js';

const database = useDatabase(18);
const elsewhere = useDatabase(18);
const unique = (prefix: string) => `${prefix}${randomBytes(4).toString('hex')}`;

/** A table of twenty rows, and a proxy with no edits yet. */
async function start(settings = {}) {
  const table = unique('t');
  const server = await database.connectDirect();
  await server.query(`
    CREATE TABLE ${table} (id int PRIMARY KEY, note text);
    INSERT INTO ${table} SELECT generate_series(1, 20), 'old';
    GRANT ALL ON ${table} TO PUBLIC`);
  const proxy = await proxyFor({ upstream: database.upstream, ...settings });
  const address = { ...database.direct, port: proxy.port };
  return {
    table,
    server,
    proxy,
    address,
    join: (config = {}) => connect({ ...address, ...config }),
    row: (id: number) => `EDIT SELECT * FROM ${table} WHERE id = ${id}`,
    changed: () => server.rows(`SELECT id, note FROM ${table} WHERE note <> 'old' ORDER BY id`),
  };
}

describe('a named edit', () => {
  it('lets twenty callers on three connections each change their own row', async () => {
    const { address, table, changed } = await start();
    const pool = new pg.Pool({ ...address, max: 3 });
    onTestFinished(() => pool.end());
    const ids = Array.from({ length: 20 }, (_, index) => index + 1);
    await Promise.all(
      ids.map(async (id) => {
        await pool.query(`META IN 'caller ${id}' EDIT SELECT * FROM ${table} WHERE id = $1`, [id]);
        await pool.query(`/* meta: IN "caller ${id}" SET 1 note = $1 */`, [`by ${id}`]);
        await pool.query(`META IN 'caller ${id}' APPLY`);
        await pool.query(`META IN 'caller ${id}' DISCARD`);
      }),
    );
    expect(await changed()).toEqual(ids.map((id) => [`${id}`, `by ${id}`]));
    expect((await pool.query('META EDITS')).rows).toEqual([]);
  });

  it('outlives DISCARD ALL and its connection, apart from the edit of that connection', async () => {
    const { join, row, changed, table } = await start();
    const [first, second] = await Promise.all([join(), join()]);
    await meta(first, `IN Typo ${row(1)}`, "IN typo SET 1 note = 'new'", row(2));
    expect(await meta(first, 'SHOW')).toEqual([['1', '2', 'old']]);
    await first.query('DISCARD ALL');
    await first.end();

    const { rows, fields } = await second.query('META EDITS');
    expect(fields.map(({ name }) => name)).toEqual(['name', 'tables', 'rows', 'staged', 'idle', 'grid']);
    expect(rows).toEqual([
      {
        name: 'typo',
        tables: `public.${table}`,
        rows: '1',
        staged: '1',
        idle: expect.stringMatching(/^00:00:/),
        grid: null,
      },
    ]);
    const show = await second.query({ name: 'show', text: 'META IN typo SHOW', rowMode: 'array' });
    expect(show.rows).toEqual([['1', '1', 'new']]);
    await meta(second, 'IN typo APPLY');
    expect(await changed()).toEqual([['1', 'new']]);
  });

  it('cannot be seen or touched by another role or from another database', async () => {
    const { join, row, server, changed } = await start();
    const role = unique('r');
    await server.query(`CREATE ROLE ${role} LOGIN IN ROLE postgres`);
    const [owner, gone, demoted, promoted, ...strangers] = await Promise.all([
      join(),
      join(),
      join(),
      join({ user: role }),
      join({ user: role }),
      join({ database: elsewhere.direct.database }),
    ]);
    const missing = await owner.failure('META IN x SHOW');
    const noneKept = await owner.failure('META SHOW');
    await meta(owner, `IN x ${row(1)}`, "IN x SET 1 note = 'mine'");
    await meta(gone, row(2), "SET 1 note = 'kept'");
    await gone.query('DISCARD ALL');
    await demoted.query(`SET ROLE ${role}`);
    await promoted.query('SET ROLE postgres');

    for (const stranger of [demoted, promoted, ...strangers]) {
      for (const command of ['SHOW', 'APPLY', "SET 1 note = 'theirs'"]) {
        const { code, message, hint } = await stranger.failure(`META IN x ${command}`);
        expect({ code, message, hint }).toEqual({ code: '55000', message: missing.message, hint: missing.hint });
      }
      expect((await stranger.failure('META SHOW')).hint).toBe(noneKept.hint);
      expect(await meta(stranger, 'IN x DISCARD', 'EDITS')).toEqual([]);
    }
    await meta(owner, 'IN x APPLY');
    expect(await changed()).toEqual([['1', 'mine']]);
  });

  it('takes one command at a time, also while it is being opened', async () => {
    const { join, row, server, table } = await start();
    const [first, second] = await Promise.all([join(), join()]);
    await server.query(`BEGIN; LOCK ${table}`);
    const { outcome } = await blocked(first, server, `META IN x ${row(1)}`);
    for (const command of [row(2), 'SHOW', 'DISCARD']) {
      expect((await second.failure(`META IN x ${command}`)).code).toBe('55006');
    }
    await server.query('COMMIT');
    expect(await outcome).toBeUndefined();
    expect(await meta(second, 'IN x SHOW')).toEqual([['1', '1', 'old']]);
  });

  it('stays with a connection that has yet to commit its APPLY', async () => {
    const { join, row, address, changed } = await start();
    const [first, second] = await Promise.all([join(), join()]);
    await first.query('BEGIN');
    await meta(first, `IN x ${row(1)}`, "IN x SET 1 note = 'new'", 'IN x APPLY', 'IN x SHOW');
    await first.query('SAVEPOINT s; ROLLBACK TO s');
    for (const command of ['SHOW', 'DISCARD', row(2)]) {
      expect((await second.failure(`META IN x ${command}`)).code).toBe('55006');
    }
    await first.query('ROLLBACK');
    expect(await meta(second, 'IN x DIFF')).toHaveLength(1);

    using batch = await WireClient.login(address);
    batch.send(PBE('META IN x APPLY'), H);
    await batch.until('C');
    expect((await second.failure('META IN x SHOW')).code).toBe('55006');
    await batch.ask(S);
    expect(await meta(second, 'IN x DIFF')).toEqual([]);
    expect(await changed()).toEqual([['1', 'new']]);
  });

  it('cannot move if it reads a temporary table', async () => {
    const { join } = await start();
    const [first, second] = await Promise.all([join(), join()]);
    for (const client of [first, second]) {
      await client.query(
        "CREATE TEMP TABLE scratch (id int PRIMARY KEY, note text); INSERT INTO scratch VALUES (1, 'old')",
      );
    }
    await meta(first, 'IN x EDIT TABLE scratch', "IN x SET 1 note = 'new'");
    expect((await second.failure('META IN x APPLY')).message).toMatch(/temporary table, so it cannot move/);
    await meta(first, 'IN x APPLY');
    expect(await second.value('SELECT note FROM scratch')).toBe('old');
    await first.query('DISCARD ALL');
    expect((await first.failure('META IN x SHOW')).hint).toMatch(/IN x DISCARD/);
    expect(await meta(first, 'IN x DISCARD', 'EDITS')).toEqual([]);
  });

  it('expires when unused', async () => {
    const { join, row } = await start({ keepEdits: 0.2 });
    const client = await join();
    await meta(client, row(1), `IN x ${row(1)}`);
    await expect.poll(async () => (await meta(client, 'EDITS')).map(([name]) => name)).toEqual([null]);
  });

  it.for([
    ['IN', /end of input/],
    ["IN '' SHOW", /from 1 to 63 bytes/],
    [`IN "${'x'.repeat(64)}" SHOW`, /from 1 to 63 bytes/],
    ['IN $1 SHOW', /near "\$1"/],
    ['IN x STATUS', /near "STATUS"/],
    ['IN x IN y SHOW', /near "IN"/],
  ] as const)('refuses META %s', async ([command, message]) => {
    const error = await (await database.connect()).failure(`META ${command}`);
    expect(error.code).toBe('42601');
    expect(error.message).toMatch(message);
  });
});

describe("a connection's own edit", () => {
  it.for(['end', 'DISCARD ALL', 'an APPLY that is never committed'])('is kept after %s', async (how) => {
    const { join, row, changed } = await start();
    const [first, second] = await Promise.all([join(), join()]);
    await meta(first, row(1), "SET 1 note = 'new'");
    if (how.includes('APPLY')) await first.query('BEGIN; META APPLY');
    await (how === 'DISCARD ALL' ? first.query(how) : first.end());
    await expect.poll(async () => (await meta(second, 'EDITS'))[0]?.[3]).toBe('1');

    const [[name]] = await meta(second, 'EDITS');
    const { code, hint } = await second.failure('META APPLY');
    expect(code).toBe('55000');
    expect(hint).toMatch(new RegExp(`kept: see META IN ${name} DIFF.*pool`, 's'));
    await meta(second, `IN ${name} APPLY`);
    expect(await changed()).toEqual([['1', 'new']]);
  });

  it('is not kept once its changes are committed', async () => {
    const { join, row } = await start();
    const client = await join();
    await client.query(`BEGIN; META ${row(1)}; META SET 1 note = 'new'; META APPLY; COMMIT`);
    await client.query('DISCARD ALL');
    expect(await meta(client, 'EDITS')).toEqual([]);
  });

  it('gives way to a new one after a ROLLBACK, unless more was staged since', async () => {
    const { join, row } = await start();
    const client = await join();
    for (const id of [1, 2]) {
      await client.query('BEGIN');
      await meta(client, row(id), "SET 1 note = 'new'", 'APPLY');
      await client.query('ROLLBACK');
    }
    expect(noticeText(client)).toMatch(/rolled back are kept as edit "kept_/);
    const edits = await meta(client, 'EDITS');
    expect(edits.map(([name, , , staged]) => [name?.slice(0, 4), staged])).toEqual([
      [undefined, '1'],
      ['kept', '1'],
    ]);
    await meta(client, "SET 1 note = 'newer'");
    expect((await client.failure(`META ${row(3)}`)).code).toBe('55000');
  });

  it('can be discarded twice', async () => {
    const client = await database.connect();
    expect((await client.query('META DISCARD')).command).toBe('DISCARD');
    expect(noticeText(client)).toContain('there is no edit to discard');
  });
});
