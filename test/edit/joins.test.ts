import { describe, expect, test } from 'vitest';
import { meta, noticeText, useEditing } from './support.js';

const SHOP = `
  CREATE TABLE addr (id int PRIMARY KEY, phone text); INSERT INTO addr VALUES (1, 'one'), (2, 'two'), (3, 'three');
  CREATE TABLE cust (id int PRIMARY KEY, addr_id int REFERENCES addr ON DELETE CASCADE, name text);
  INSERT INTO cust VALUES (1, 1, 'Ada'), (2, 2, 'Bob')`;
const COLUMNS = 'SELECT c.addr_id, a.phone, c.name';
const JOIN = `${COLUMNS} FROM cust c JOIN addr a ON a.id = c.addr_id`;
const PHONES = "SELECT string_agg(phone, ' ' ORDER BY id) FROM addr";

const QUERIES = [
  `${JOIN} ORDER BY c.id`,
  `${JOIN} WHERE c.addr_id = 1`,
  `${COLUMNS} FROM addr a JOIN cust c ON a.id = c.addr_id ORDER BY a.id LIMIT 1`,
  `${COLUMNS} FROM addr a, cust c WHERE a.id = c.addr_id ORDER BY c.id`,
  `${COLUMNS} FROM cust c JOIN addr a ON a.id > -c.id WHERE a.id = c.addr_id ORDER BY c.id`,
  `${COLUMNS} FROM cust c LEFT JOIN addr a ON a.id = c.addr_id ORDER BY c.id`,
];

describe('a join whose link changes', () => {
  const { start } = useEditing(14);

  test.each(QUERIES)('shows and writes the new partner after APPLY and after REFRESH: %s', async (query) => {
    const { user, other } = await start(SHOP);
    const [applied] = await meta(user, `EDIT ${query}`, 'SET 1 addr_id = 3', 'APPLY', 'SHOW');
    expect(applied).toEqual(['1', '3', 'three', 'Ada']);
    await meta(user, "SET 1 phone = 'mine'", 'APPLY', "SET 1 phone = 'stale', name = 'Eve'");
    expect(await other.value(PHONES)).toBe('one two mine');

    await other.query('UPDATE cust SET addr_id = 2 WHERE id = 1');
    expect((await meta(user, 'REFRESH', 'SHOW'))[0]).toEqual(['1', '2', 'two', 'Eve']);
    expect(noticeText(user)).toContain("row 1: phone = 'stale'");
    await meta(user, "SET 1 phone = 'again'", 'APPLY');
    expect(await other.value(PHONES)).toBe('one again mine');
  });

  test('two rows swap partners', async () => {
    const { user, other } = await start(SHOP);
    const shown = await meta(user, `EDIT ${QUERIES[3]}`, 'SET 1 addr_id = 2', 'SET 2 addr_id = 1', 'APPLY', 'SHOW');
    expect(shown.map((row) => row.slice(1))).toEqual(await other.rows(QUERIES[3]));
  });

  test('cells that the query no longer joins are read-only until it does', async () => {
    const { user } = await start(SHOP);
    const [row] = await meta(user, `EDIT ${QUERIES[0]}`, 'SET 1 addr_id = NULL', 'APPLY', 'SHOW');
    expect(row).toEqual(['1', null, null, 'Ada']);
    expect(noticeText(user)).toContain('row 1, so the joined cells are read-only');
    expect(await user.failure("META SET 1 phone = 'x'")).toMatchObject({ code: '0A000' });
    expect((await meta(user, 'UNDO', 'APPLY', 'SHOW'))[0]).toEqual(['1', '1', 'one', 'Ada']);
  });

  test('UNDO writes to the partner that was written, and can be undone', async () => {
    const { user, other } = await start(SHOP);
    await meta(user, `EDIT ${QUERIES[0]}`, "SET 1 addr_id = 3, phone = 'old one'", 'APPLY', 'UNDO', 'APPLY');
    expect(await other.value(PHONES)).toBe('one two three');
    await meta(user, 'UNDO', 'APPLY');
    expect(await other.value(PHONES)).toBe('old one two three');
  });

  test('a rollback does not pass what was staged on the new partner to the old', async () => {
    const { user, other } = await start(SHOP);
    await user.query(`BEGIN; META EDIT ${QUERIES[0]}; META SET 1 addr_id = 3; META APPLY;
                      META SET 1 phone = 'new one', name = 'Eve'; ROLLBACK`);
    expect((await meta(user, 'APPLY', 'SHOW'))[0]).toEqual(['1', '3', 'three', 'Eve']);
    expect(noticeText(user)).toContain("row 1: phone = 'new one'");
    expect(await other.value(PHONES)).toBe('one two three');
  });

  test('a new row is joined', async () => {
    const { user } = await start(SHOP);
    const query = 'SELECT c.id, c.addr_id, a.phone FROM cust c JOIN addr a ON a.id = c.addr_id';
    const shown = await meta(user, `EDIT (table c) ${query}`, 'INSERT (id, addr_id) VALUES (3, 3)', 'APPLY', 'SHOW');
    expect(shown.at(-1)).toEqual(['3', '3', '3', 'three']);
  });

  test('UNDO brings back each row that showed a deleted record', async () => {
    const { user, other } = await start(`${SHOP}, (3, 1, 'Cy')`);
    const before = await meta(user, `EDIT (table a) ${QUERIES[0]}`);
    await meta(user, 'SET 1, 3 addr_id = 2', 'DELETE 1, 3', 'APPLY');
    expect(await meta(user, 'UNDO', 'APPLY', 'SHOW')).toEqual(before);
    expect(await other.rows(QUERIES[0])).toEqual(before.map((row) => row.slice(1)));
  });

  test('deleting a row keeps what is staged on its other table, and writes that first', async () => {
    const { user, other } = await start(SHOP);
    const contents = () => Promise.all(['addr', 'cust'].map((table) => other.rows(`TABLE ${table} ORDER BY id`)));
    const before = await contents();
    await meta(user, `EDIT (table a) ${QUERIES[0]}`, 'SET 1 addr_id = 2', 'DELETE 1', 'APPLY');
    expect(await other.value("SELECT string_agg(name || addr_id, ' ' ORDER BY id) FROM cust")).toBe('Ada2 Bob2');
    expect(await other.value(PHONES)).toBe('two three');
    await meta(user, 'UNDO', 'APPLY');
    expect(await contents()).toEqual(before);
  });

  describe('with a customer moved off an address that is then deleted', () => {
    const moved = [`EDIT (table a) ${QUERIES[0]}`, 'SET 1, 3 addr_id = 2', 'DELETE 1'];

    test('UNDO can be undone, and warns of no cascade that found no row', async () => {
      const { user, other } = await start(`${SHOP}, (3, 1, 'Cy')`);
      await meta(user, ...moved, 'DIFF', 'APPLY', 'UNDO', 'APPLY', 'UNDO', 'APPLY');
      expect(await other.value(PHONES)).toBe('two three');
      expect(await other.value('SELECT count(*) FROM cust WHERE addr_id = 2')).toBe('3');
      expect(noticeText(user)).not.toContain('cascade');
    });

    test.each([[moved], [[moved[0], 'DELETE 1']]])('UNDO and a rollback cancel out: %s', async (commands) => {
      const { user } = await start(`${SHOP}, (3, 1, 'Cy')`);
      await user.query('BEGIN');
      await meta(user, ...commands, 'APPLY', 'UNDO');
      await user.query('ROLLBACK');
      expect(await meta(user, 'DIFF')).toEqual([]);
    });
  });

  test('a record is updated before a cascade deletes it', async () => {
    const { user, other } = await start(SHOP);
    await meta(user, `EDIT (table a) ${QUERIES[0]}`, "SET 1 name = 'Eve'", 'DELETE 1', 'APPLY');
    expect(await other.rows('SELECT name FROM cust')).toEqual([['Bob']]);
  });

  test('after a rollback the later value wins, whichever row it was staged in', async () => {
    const { user, other } = await start(`${SHOP}, (3, 1, 'Cy')`);
    await user.query(`BEGIN; META EDIT ${QUERIES[0]}; META SET 1 phone = 'first'; META APPLY;
                      META SET 3 phone = 'second'; ROLLBACK; META APPLY`);
    expect(await other.value(PHONES)).toBe('second two three');
  });
});
