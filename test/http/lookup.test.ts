import { describe, expect, it } from 'vitest';
import { useDatabase, VERSIONS } from '../support/database.js';
import { eventually } from './browser.js';
import { CODE, CUSTOMER, DUE, PRICE, QUANTITY, SHOP, STATUS, TAGS, WAIT } from './shop.js';
import { ask, call, openEdit, post, stagedSql } from './support.js';

describe.each(VERSIONS)("the grid's look-ups on PostgreSQL %i", (version) => {
  const db = useDatabase(version, { setup: SHOP });

  async function open(query = 'SELECT * FROM orders ORDER BY id') {
    const [client, direct] = await Promise.all([db.connect(), db.connectDirect()]);
    return { client, direct, url: await openEdit(client, query) };
  }

  it('rejects what an UPDATE rejects, in its words, and no other value', async () => {
    const { direct, url } = await open();
    for (const [column, name, good, bad] of [
      [STATUS, 'status', 'paid', 'payed'],
      [CODE, 'code', '12345678  ', '123456789'],
      [QUANTITY, 'quantity', ' 5', '0'],
      [QUANTITY, 'quantity', '5', null],
      [TAGS, 'tags', '{"a\\"b",NULL}', '{a'],
      [DUE, 'due', null, '2026-02-30'],
      [CUSTOMER, 'customer', '-1', '3000000000'],
    ] as const) {
      const { code, message } = await direct.failure(`UPDATE orders SET ${name} = $1`, [bad]);
      const values = [good, bad, good];
      expect(await ask(url, { kind: 'check', column, values })).toMatchObject({ index: 1, refusal: { code, message } });
      expect(await ask(url, { kind: 'check', column, values: [good] })).toBeNull();
    }
  });

  it("ranks by the type's own order, and says when it has none", async () => {
    const { direct, url } = await open(`SELECT *, '{}'::json FROM orders`);
    for (const [column, name] of Object.entries({
      [PRICE]: 'price',
      [WAIT]: 'wait',
      [STATUS]: 'status',
      [QUANTITY]: 'quantity',
    })) {
      const rows = await direct.rows(`SELECT ${name}, rank() OVER (ORDER BY ${name}) FROM orders ORDER BY id`);
      const ranks = await ask(url, { kind: 'ranks', column: Number(column), values: rows.map(([value]) => value) });
      expect(ranks.map(String)).toEqual(rows.map(([, rank]) => rank));
    }
    expect(await ask(url, { kind: 'ranks', column: CODE + 1, values: ['{}', '1'] })).toBeNull();
  });

  it('finds parents by one column or two, also through a view, and counts the rows that refer to one', async () => {
    const { direct } = await open();
    await direct.query('CREATE VIEW renamed AS SELECT id AS n, slot AS s, customer AS who, aisle AS a FROM orders');
    const { url } = await open('SELECT * FROM renamed ORDER BY n');
    const { references } = await ask(url, { kind: 'schema' });
    const [customer, shelf] = ['customers', 'shelves'].map((name) =>
      references.findIndex(({ table }) => table === `public.${name}`),
    );
    expect([references[customer].columns, references[shelf].columns]).toEqual([[2], [3, 1]]);
    expect(await ask(url, { kind: 'labels', reference: customer, keys: [['2'], ['4'], ['01']] })).toEqual([
      'Grace',
      null,
      'Ada',
    ]);
    expect(await ask(url, { kind: 'search', reference: shelf, text: 'COF' })).toEqual({
      rows: [{ key: ['B', '2'], label: 'Coffee' }],
      more: false,
    });
    expect((await ask(url, { kind: 'search', reference: customer, text: "%'" })).rows).toEqual([]);
    const all = await ask(url, { kind: 'search', reference: customer, text: '' });
    expect([all.rows.length, all.more]).toEqual([50, true]);
    expect(Object.fromEntries(await ask(url, { kind: 'parent', reference: shelf, key: ['A', '1'] }))).toEqual(
      (await direct.query('SELECT * FROM shelves WHERE slot = 1')).rows[0],
    );
    expect(await ask(url, { kind: 'referrers', row: 1 })).toEqual([
      { table: 'public.notes', columns: ['order'], count: 2, more: false },
    ]);
  });

  it('shows only what the role may see', async () => {
    const { client, direct } = await open();
    const role = `clerk_${db.direct.database}`;
    await direct.query(`
      CREATE ROLE ${role}; GRANT ALL ON orders TO ${role}; GRANT SELECT (id, name) ON customers TO ${role};
      ALTER TABLE customers ENABLE ROW LEVEL SECURITY; CREATE POLICY few ON customers USING (id = 1)`);
    await client.query(`SET ROLE ${role}`);
    const url = await openEdit(client, 'SELECT * FROM orders ORDER BY id');
    expect((await ask(url, { kind: 'schema' })).references).toEqual([
      { table: 'public.customers', columns: [CUSTOMER] },
    ]);
    expect((await ask(url, { kind: 'search', reference: 0, text: 'a' })).rows).toEqual([{ key: ['1'], label: 'Ada' }]);
    expect((await ask(url, { kind: 'parent', reference: 0, key: ['1'] })).flat()).toEqual(['id', '1', 'name', 'Ada']);
    expect(await ask(url, { kind: 'referrers', row: 1 })).toMatchObject([{ count: null }]);
  });

  it("leaves no setting, lock or error in the user's transaction, and writes nothing", async () => {
    const { client, direct } = await open();
    await direct.query(`
      CREATE SEQUENCE calls; CREATE DOMAIN counted AS int CHECK (nextval('calls') > 0);
      CREATE TABLE tallies (id int PRIMARY KEY, customer int REFERENCES customers, n counted)`);
    const url = await openEdit(client, 'TABLE tallies');
    const state = `SELECT current_setting('statement_timeout'), current_setting('transaction_read_only'),
                          (SELECT count(*) FROM pg_locks WHERE pid = pg_backend_pid() AND relation > 16383)`;
    await client.query('BEGIN');
    const before = await client.rows(state);
    expect(await ask(url, { kind: 'labels', reference: 0, keys: [['1']] })).toEqual(['Ada']);
    expect(await ask(url, { kind: 'check', column: 0, values: ['x'] })).toMatchObject({ index: 0 });
    expect(await client.rows(state)).toEqual(before);
    expect(await ask(url, { kind: 'check', column: 2, values: ['1'] })).toMatchObject({ code: '25006' });
    expect(await direct.value('SELECT is_called FROM calls')).toBe('f');
  });

  it('reviews a revision as DIFF does, where only the server knows the statements', async () => {
    const { client, direct } = await open();
    await direct.query(`
      CREATE TABLE seats (id int PRIMARY KEY, seat int UNIQUE DEFERRABLE); INSERT INTO seats VALUES (1, 1), (2, 2), (3, 3);
      CREATE TABLE tickets (seat int REFERENCES seats ON DELETE CASCADE); INSERT INTO tickets VALUES (3)`);
    const url = await openEdit(client, 'SELECT * FROM seats ORDER BY id');
    await client.query('META SET 1 seat = 2; META SET 2 seat = 1');
    const { revision } = await post(url, { kind: 'delete', rows: [3] });
    const review = await ask(url, { kind: 'review', revision, applying: false });
    client.notices = [];
    const diff = await stagedSql(client);
    expect(review.statements.map(({ sql }) => sql)).toEqual(diff);
    expect(review.consequences.toSorted()).toEqual(client.notices.map(({ message }) => message).sort());
    expect((await call(`${url}/sql`)).text).toBe(`${diff.join('\n')}\n`);
    expect(await ask(url, { kind: 'review', revision: revision - 1, applying: true })).toMatchObject({ code: '55000' });
  });

  it.each([
    ['', '25001'],
    ['IN strict', '55006'],
  ])('takes no snapshot for a transaction that keeps its first: META %s', async (name, code) => {
    const [client, direct] = await Promise.all([db.connect(), db.connectDirect()]);
    await direct.query('DELETE FROM notes WHERE id = 3');
    await client.query(`META ${name} EDIT orders`);
    const url = /http:\S+/.exec(client.notices.at(-1)?.message ?? '')?.[0] ?? '';
    await client.query('BEGIN ISOLATION LEVEL REPEATABLE READ');
    expect(await ask(url, { kind: 'schema' })).toMatchObject({ code });
    await direct.query('INSERT INTO notes VALUES (3)');
    expect(await client.value('SELECT count(*) FROM notes WHERE id = 3')).toBe('1');
  });

  it("cancels a search for the page's next one, for Apply, and for the client's next statement", async () => {
    const { client, direct } = await open();
    const role = `slow_${db.direct.database}`;
    await direct.query(`
      CREATE TABLE slow (id int PRIMARY KEY); CREATE TABLE child (id int PRIMARY KEY REFERENCES slow, v text);
      INSERT INTO slow VALUES (1); INSERT INTO child VALUES (1); CREATE ROLE ${role}; GRANT ALL ON slow, child TO ${role};
      ALTER TABLE slow ENABLE ROW LEVEL SECURITY; CREATE POLICY nap ON slow USING (pg_sleep(60) IS NULL)`);
    await client.query(`SET ROLE ${role}; BEGIN`);
    const url = await openEdit(client, 'TABLE child');
    const sleepers = () =>
      direct.value(
        `SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'PgSleep' AND datname = current_database()`,
      );
    const { revision } = await post(url, { kind: 'stage', cells: [[1, 1, 'x']], newRows: [] });

    const page = new AbortController();
    const search = (signal?: AbortSignal) => ask(url, { kind: 'search', reference: 0, text: '' }, signal);
    const abandoned = search(page.signal).catch(({ name }) => name);
    await eventually(sleepers).toBe('1');
    const start = await direct.value('SELECT now()');
    page.abort();
    expect(await abandoned).toBe('AbortError');
    await eventually(sleepers).toBe('0');
    // The look-up's own timeout would have ended it too.
    expect(await direct.value(`SELECT now() < $1::timestamptz + '4 s'`, [start])).toBe('t');

    for (const interrupt of [() => post(url, { kind: 'apply', revision }), () => client.query('SELECT')]) {
      const interrupted = search();
      await eventually(sleepers).toBe('1');
      await interrupt();
      expect(await interrupted).toMatchObject({ code: '57014' });
    }
    expect(await client.value('SELECT v FROM child')).toBe('x');
  });
});
