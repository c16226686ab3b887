import { describe, expect, test } from 'vitest';
import { VERSIONS } from '../support/database.js';
import { meta, noticeText, useEditing } from './support.js';

// Both lines and both notes look alike but for their keys, so only the key can tell them apart.
const ORDERS = `
  CREATE TABLE orders (id int PRIMARY KEY);
  CREATE TABLE lines (id int REFERENCES orders ON UPDATE CASCADE, n int, v text, PRIMARY KEY (id, n));
  CREATE TABLE notes (v text, n int, id int, PRIMARY KEY (id, n), FOREIGN KEY (id, n) REFERENCES lines ON UPDATE CASCADE);
  CREATE VIEW line_view AS TABLE lines;
  CREATE VIEW order_view AS TABLE orders;
  CREATE TABLE keyless (id int REFERENCES orders ON UPDATE CASCADE, v text);
  INSERT INTO orders VALUES (1), (2);
  INSERT INTO lines VALUES (1, 1, 'same'), (2, 1, 'same');
  INSERT INTO notes SELECT v, n, id FROM lines;
  INSERT INTO keyless SELECT id, v FROM lines`;

const joined = (child: string) => `SELECT o.id, c.v FROM orders o JOIN ${child} c USING (id) ORDER BY 1 DESC`;

describe.each(VERSIONS)('foreign keys, on PostgreSQL %i', (version) => {
  const { start } = useEditing(version);

  test('a child is written under its own key, though another takes that over', async () => {
    const { user } = await start(ORDERS);
    const inOne = ['SET 1 id = 1', "SET 2 id = 5, v = 'mine'", 'APPLY'];
    const inTwo = ['SET 1 id = 1', 'SET 2 id = 5', 'APPLY', "SET 2 v = 'mine'", 'APPLY'];
    for (const [child, commands] of [
      ['lines', inOne],
      ['lines', inTwo],
      ['notes', inOne],
      ['notes', inTwo],
      ['keyless', inOne],
    ] as const) {
      await user.query('BEGIN');
      await meta(user, `EDIT ${joined(child)}`, ...commands);
      expect(await user.rows(`SELECT id FROM ${child} WHERE v = 'mine'`), child).toEqual([['5']]);
      await meta(user, 'DISCARD');
      await user.query('ROLLBACK');
    }
  });

  test.each([
    '(key (id, n)) SELECT o.id, c.v FROM orders o JOIN line_view c USING (id) ORDER BY 1 DESC',
    '(key (id)) SELECT o.id, c.v FROM order_view o JOIN lines c USING (id) ORDER BY 1 DESC',
  ])('behind a view a child is written first, and then found by the join: %s', async (query) => {
    const { user, other } = await start(ORDERS);
    await meta(user, `EDIT ${query}`, 'SET 1 id = 1', "SET 2 id = 5, v = 'mine'", 'APPLY');
    expect(await other.rows("SELECT id FROM lines WHERE v = 'mine'")).toEqual([['5']]);
    await meta(user, "SET 2 v = 'again'", 'APPLY');
    expect(await other.rows("SELECT id FROM lines WHERE v = 'again'")).toEqual([['5']]);
  });

  test('SHOW has what the cascade stored, and UNDO finds the rows', async () => {
    const { user, other } = await start(`${ORDERS};
      CREATE TABLE bills (n int PRIMARY KEY, id int REFERENCES orders ON UPDATE CASCADE); INSERT INTO bills VALUES (1, 1)`);
    const query = 'SELECT o.id, l.id, l.v, b.id FROM orders o JOIN lines l USING (id) JOIN bills b USING (id)';
    const before = await other.rows(query);
    const shown = await meta(user, `EDIT ${query}`, "SET 1 id = 5, v = 'mine'", 'APPLY', 'SHOW');
    expect(shown.map((row) => row.slice(1))).toEqual(await other.rows(query));
    await meta(user, 'UNDO', 'APPLY');
    expect(await other.rows(query)).toEqual(before);
  });

  test("a cascade does not take in someone else's change to a row that it did not reach", async () => {
    const { user, other } = await start(ORDERS);
    await meta(user, `EDIT ${joined('lines')}`, 'SET 2 id = 5');
    await other.query("UPDATE lines SET v = 'theirs' WHERE id = 2");
    await meta(user, 'APPLY', "SET 1 v = 'mine'");
    expect(await user.failure('META APPLY')).toMatchObject({ code: '40001' });
  });

  test('of two cascades, the first may move the record of the second', async () => {
    const { user, other } = await start(ORDERS);
    const query =
      'SELECT o.id, l.n, t.v FROM orders o JOIN lines l USING (id) JOIN notes t USING (id, n) ORDER BY 1 DESC';
    await meta(user, `EDIT ${query}`, 'SET 1 id = 1', 'SET 2 id = 5, n = 7');
    await meta(user, 'APPLY');
    expect(await other.rows('SELECT id, n FROM notes ORDER BY 1')).toEqual([
      ['1', '1'],
      ['5', '7'],
    ]);
  });

  test.each(
    ['NO ACTION', 'CASCADE', 'SET NULL'].flatMap((action) =>
      ['* FROM tree', 'id FROM tree', 'id FROM tree_view'].map((selected) => [action, selected]),
    ),
  )('a tree with ON DELETE %s is deleted and undone whole, from SELECT %s', async (action, selected) => {
    const { user, other } = await start(`
      CREATE TABLE tree (id int PRIMARY KEY, parent int REFERENCES tree ON DELETE ${action});
      INSERT INTO tree VALUES (1, 3), (2, 2), (3, 2), (4, 1), (5, 3), (6, NULL); CREATE VIEW tree_view AS TABLE tree`);
    const query = 'SELECT * FROM tree ORDER BY id';
    const before = await other.rows(query);
    await meta(user, `EDIT SELECT ${selected} ORDER BY id`, 'DELETE ALL', 'APPLY');
    expect(await other.rows(query)).toEqual([]);
    await meta(user, 'UNDO', 'APPLY');
    expect(await other.rows(query)).toEqual(before);
  });

  test('a row that UNDO brings back shows what the cascade left of its other table, so that can be mended', async () => {
    const { user, other } = await start(`CREATE TABLE team (id int PRIMARY KEY); INSERT INTO team VALUES (1);
      CREATE TABLE member (id int PRIMARY KEY, team int REFERENCES team ON DELETE SET NULL); INSERT INTO member VALUES (7, 1)`);
    const query = 'SELECT m.team, t.id FROM member m LEFT JOIN team t ON t.id = m.team';
    const shown = await meta(user, `EDIT (table t) ${query}`, 'DELETE 1', 'APPLY', 'UNDO', 'APPLY', 'SHOW');
    expect(shown.map(([, team]) => team)).toEqual([await other.value('SELECT team FROM member')]);
    await meta(user, 'SET 1 team = 1', 'APPLY');
    expect(await other.rows(query)).toEqual([['1', '1']]);
  });

  test("UNDO reverses ON UPDATE CASCADE, whatever an extension's operators", async () => {
    const { user, other } = await start(`${ORDERS}; CREATE EXTENSION intarray`);
    await meta(user, 'EDIT SELECT id FROM orders WHERE id = 1', 'SET 1 id = 5', 'APPLY', 'UNDO', 'APPLY');
    expect(noticeText(user)).not.toContain('UNDO does not');
    expect(await other.rows('SELECT id FROM lines ORDER BY 1')).toEqual([['1'], ['2']]);
  });

  test('a child is followed to a key that only the server knows', async () => {
    const { user, other } = await start(`${ORDERS}; ALTER TABLE orders ALTER id SET DEFAULT 5`);
    await meta(user, `EDIT ${joined('lines')}`, 'SET 2 id = DEFAULT', 'APPLY', "SET 2 v = 'mine'", 'APPLY');
    expect(await other.rows("SELECT id FROM lines WHERE v = 'mine'")).toEqual([['5']]);
  });
});
