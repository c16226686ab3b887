import { describe, expect, test } from 'vitest';
import { urlOf, VERSIONS } from '../support/database.js';
import { need, run } from '../support/programs.js';
import { becomeRole, blocked, MESSAGES, meta, noticeText, STAFF, useEditing } from './support.js';

const ALL = 'SELECT * FROM messages ORDER BY id';
const CHANGES = ["SET 3 message = E'it''s\\r\\n\\\\ :x'", 'DELETE 1', "INSERT (id, message) VALUES (7, 'new')"];

describe.each(VERSIONS)('APPLY, REFRESH and UNDO, on PostgreSQL %i', (version) => {
  const { database, start } = useEditing(version);
  const shown = async (user) => (await meta(user, 'SHOW')).map((row) => row.slice(1));

  test('nothing is written before APPLY, which returns what DIFF showed and keeps the row numbers', async () => {
    const { user, other } = await start(MESSAGES);
    const original = await other.rows(ALL);
    const diff = await meta(user, `EDIT ${ALL}`, ...CHANGES, 'DIFF');
    expect(await other.rows(ALL)).toEqual(original);
    expect(await meta(user, 'APPLY')).toEqual(diff);
    expect(await shown(user)).toEqual(await other.rows(ALL));
    expect((await meta(user, 'SHOW')).map(([row]) => row)).toEqual(['2', '3', '4']);
    expect(await meta(user, 'APPLY')).toEqual([]);
  });

  test("DIFF's statements do the same in plain psql", async (context) => {
    const { user, other } = await start(MESSAGES);
    const diff = await meta(user, `EDIT ${ALL}`, ...CHANGES, 'DIFF');
    await user.query('BEGIN; META APPLY');
    const applied = await user.rows(ALL);
    await user.query('ROLLBACK');
    const input = diff.map(([, , statement]) => statement).join('\n');
    const { stdout } = await run(need(context, 'psql'), ['-X', urlOf(database.direct)], { input });
    expect(stdout).toBe('DELETE 1\nUPDATE 1\nINSERT 0 1\n');
    expect(await other.rows(ALL)).toEqual(applied);
  });

  test.each([
    ['ROLLBACK', 'BEGIN', 'ROLLBACK'],
    ['a savepoint', 'BEGIN; SELECT pg_current_xact_id(); SAVEPOINT s', 'ROLLBACK TO s'],
    ['an outer savepoint', 'BEGIN; SAVEPOINT a; SAVEPOINT b', 'RELEASE b; ROLLBACK TO a; COMMIT'],
  ])('the changes are staged again after %s', async (_, before, after) => {
    const { user } = await start(MESSAGES);
    const diff = await meta(user, `EDIT ${ALL}`, ...CHANGES, 'DIFF');
    await user.query(before);
    expect(await meta(user, 'APPLY', 'DIFF')).toEqual([]);
    await user.query(after);
    expect(await meta(user, 'DIFF')).toEqual(diff);
    expect(await meta(user, 'APPLY')).toEqual(diff);
  });

  test('a rollback to a savepoint takes back only the later APPLY', async () => {
    const { user, other } = await start(MESSAGES);
    await user.query(`BEGIN; META EDIT ${ALL}; META SET 1 message = 'kept'; META APPLY;
                      SAVEPOINT s; META SET 2 message = 'lost'; META APPLY; ROLLBACK TO s; COMMIT`);
    expect((await meta(user, 'DIFF')).map(([row]) => row)).toEqual(['2']);
    await meta(user, 'REVERT ALL');
    expect(await shown(user)).toEqual(await other.rows(ALL));
  });

  test('what was staged after a rolled-back APPLY is kept too', async () => {
    const { user, other } = await start(MESSAGES);
    await user.query('BEGIN');
    await meta(user, `EDIT ${ALL}`, ...CHANGES, 'APPLY', "SET 3, 4 language = 'fr'", 'APPLY', "SET 4 message = 'last'");
    const wanted = await shown(user);
    await user.query('ROLLBACK');
    await meta(user, 'APPLY');
    expect(await other.rows(ALL)).toEqual(wanted);
  });

  test('a commit that fails leaves the changes staged', async () => {
    const { user } = await start(`${STAFF} ALTER TABLE emp ADD FOREIGN KEY (boss) REFERENCES emp INITIALLY DEFERRED`);
    const diff = await meta(user, 'EDIT TABLE emp', 'SET 2 boss = 99', 'DIFF');
    expect(await user.failure('META APPLY')).toMatchObject({ code: '23503' });
    expect(await meta(user, 'DIFF')).toEqual(diff);
    expect(await user.failure('META UNDO')).toMatchObject({ code: '55000' });
  });

  test('of two overlapping APPLYs on one cell, the second fails', async () => {
    const { user, other, schema } = await start(MESSAGES);
    const rival = await database.connect();
    await meta(user, `EDIT ${ALL}`, "SET 1 message = 'first'");
    await meta(rival, `EDIT SELECT * FROM ${schema}.messages ORDER BY id`, "SET 1..2 message = 'second'");
    await user.query('BEGIN; META APPLY');
    const { outcome } = await blocked(rival, other, 'META APPLY');
    await user.query('COMMIT');
    expect(await outcome).toMatchObject({ code: '40001', message: expect.stringContaining("'first'") });
    expect(await other.value('SELECT array_agg(message ORDER BY id) FROM messages WHERE id < 3')).toBe(
      '{first,"Guten Tag"}',
    );
  });

  test('any shown cell of a deleted row can conflict, and REFRESH is the way out', async () => {
    const { user, other } = await start(MESSAGES);
    await meta(user, `EDIT ${ALL} LIMIT 3`, 'DELETE 1', "SET 2..3 message = 'mine'");
    await other.query(
      `UPDATE messages SET language = 'fr'; DELETE FROM messages WHERE id = 2; INSERT INTO messages VALUES (0)`,
    );
    expect((await user.failure('META APPLY')).message).toContain('"language"');
    await meta(user, 'REFRESH');
    expect(noticeText(user)).toContain("row 2: message = 'mine'");
    expect(await meta(user, 'APPLY', 'SHOW')).toEqual([['3', '3', 'fr', 'mine']]);
    expect(await other.rows('SELECT id FROM messages ORDER BY 1')).toEqual([['0'], ['3']]);
  });

  test.each([
    ['VACUUM FULL t'],
    ['VACUUM t', "INSERT INTO t VALUES (9, 'x'), (9, 'x')"],
    ['ALTER TABLE t RENAME TO was', "CREATE TABLE t AS SELECT 9 AS n, 'x' AS v FROM generate_series(1, 3)"],
  ])('an address that has passed to another row is not written: %s', async (...steps) => {
    const { user, other } = await start("CREATE TABLE t AS SELECT generate_series(1, 3) AS n, 'x' AS v");
    await meta(user, 'EDIT SELECT v FROM t ORDER BY n', "SET 2 v = 'y'");
    for (const step of ['DELETE FROM t WHERE n < 3 AND n <> 1', ...steps]) await other.query(step);
    expect(await user.failure('META APPLY')).toMatchObject({ code: '40001' });
    expect(await other.rows("SELECT FROM t WHERE v = 'y'")).toEqual([]);
  });

  test('rows can take the keys that others give up in the same APPLY', async () => {
    const { user, other } = await start(MESSAGES);
    const original = await other.rows(ALL);
    await meta(user, `EDIT ${ALL}`, 'SET 1 id = 2', 'SET 2 id = 3', 'DELETE 3', 'INSERT (id) VALUES (1)', 'APPLY');
    expect(await other.value('SELECT array_agg(message ORDER BY id) FROM messages')).toBe(
      '{NULL,"Good morning","Guten Tag"}',
    );
    await meta(user, 'UNDO', 'APPLY');
    expect(await other.rows(ALL)).toEqual(original);
  });

  test.each([['SET 1 id = 3'], ['INSERT (id) VALUES (3)']])(
    'a row that is gone does not pass for the one that takes its key: %s',
    async (command) => {
      const { user, other } = await start(MESSAGES);
      await meta(user, 'EDIT SELECT id, language FROM messages ORDER BY id');
      await other.query('DELETE FROM messages WHERE id = 3');
      await meta(user, command, 'APPLY');
      expect(noticeText(user)).toContain('another row now has the key of row 3');
      expect((await user.failure('META DELETE 3')).message).toContain('no row 3');
    },
  );

  test('a swap under a deferrable key never hits two rows', async () => {
    const { user, other } = await start(`
      CREATE TABLE t (id int PRIMARY KEY INITIALLY DEFERRED, v text); INSERT INTO t VALUES (1, 'a'), (2, 'b')`);
    await meta(user, 'EDIT SELECT id FROM t ORDER BY id', 'SET 1 id = 2', 'SET 2 id = 1');
    expect(await user.failure('META APPLY')).toMatchObject({ code: '21000' });
    await meta(user, 'REVERT 2');
    expect((await user.failure('META APPLY')).hint).toContain('deferred constraint');
    expect(await other.value('SELECT array_agg(v ORDER BY id) FROM t')).toBe('{a,b}');
  });

  test('a table whose columns have changed is named as the cause, and no row of it is deleted', async () => {
    const { user } = await start(MESSAGES);
    for (const change of ['ADD extra int DEFAULT 1', 'DROP language', 'RENAME message TO text', 'RENAME TO was']) {
      await meta(user, 'EDIT SELECT message FROM messages', 'DELETE 1');
      await user.query(`BEGIN; ALTER TABLE messages ${change}`);
      const { code, message } = await user.failure('META APPLY');
      expect([code, message], change).toEqual(['40001', expect.stringContaining('altered after it was read')]);
      await user.query('ROLLBACK');
      await meta(user, 'DISCARD');
    }
  });

  test('a trigger that skips the row is an error', async () => {
    const { user } = await start(`${MESSAGES}
      CREATE FUNCTION skip() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RETURN NULL; END $$;
      CREATE TRIGGER skip BEFORE UPDATE ON messages FOR EACH ROW EXECUTE FUNCTION skip()`);
    await meta(user, `EDIT ${ALL}`, "SET 1 message = 'x'");
    expect((await user.failure('META APPLY')).message).toContain('a trigger');
  });

  test('computed columns follow, also when the row leaves the filter and search_path changes', async () => {
    const { user } = await start(MESSAGES);
    await user.query('META EDIT SELECT message, upper(message) FROM messages WHERE message = $1 LIMIT 1', [
      'Hello warld',
    ]);
    await user.query('SET search_path = public');
    await meta(user, "SET 1 message = 'a'", "INSERT (message) VALUES ('b')", 'APPLY');
    expect(await shown(user)).toEqual([
      ['a', 'A'],
      ['b', 'B'],
    ]);
    expect(await user.value('SHOW search_path')).toBe('public');
  });

  test('computed columns of a join follow, or become NULL if the query loses the row', async () => {
    const { user } = await start(STAFF);
    await meta(
      user,
      'EDIT SELECT e.name, e.boss, lower(e.name) FROM emp e JOIN emp m ON m.id = e.boss ORDER BY e.id LIMIT 2',
    );
    await meta(user, "SET ALL name = 'X'", 'SET 2 boss = 9', 'APPLY');
    expect(await shown(user)).toEqual([
      ['X', '1', 'x'],
      ['X', '9', null],
    ]);
    expect(noticeText(user)).toContain('no longer returns 1 of these rows');
  });

  test('UNDO brings a deleted row back whole, and says what it cannot', async () => {
    const { user, other } = await start(`
      CREATE TABLE t (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, v text, secret text,
                      size int GENERATED ALWAYS AS (length(v)) STORED);
      CREATE TABLE child (t int CONSTRAINT belongs REFERENCES t ON DELETE CASCADE);
      INSERT INTO t (v, secret) VALUES ('abc', 'hidden'); INSERT INTO child VALUES (1)`);
    const original = await other.rows('TABLE t');
    const inverse = await meta(user, 'EDIT SELECT id, v, size FROM t', 'DELETE 1', 'APPLY', 'UNDO');
    expect(noticeText(user)).toMatch(/foreign key belongs .* cascade/);
    expect(await other.rows('TABLE t')).toEqual([]);
    expect(await user.failure('META UNDO')).toMatchObject({ code: '55000' });
    expect(await user.rows('META LOAD $1', [(await meta(user, 'SHOW (format json)')).join('\n')])).toEqual(inverse);
    await meta(user, 'APPLY');
    expect(await other.rows('TABLE t')).toEqual(original);
    await meta(user, 'UNDO', 'APPLY');
    expect(await other.rows('TABLE t')).toEqual([]);
  });

  test.each(['PRIMARY KEY', ''])('UNDO returns a row to the inheritance child that held it (%s)', async (key) => {
    const { user, other } = await start(`
      CREATE TABLE parent (id int ${key}, v text); CREATE TABLE child (own text, v text, id int NOT NULL);
      ALTER TABLE child INHERIT parent; INSERT INTO parent VALUES (1, 'p'); INSERT INTO child VALUES ('mine', 'c', 1)`);
    await meta(user, 'EDIT SELECT v FROM parent', 'DELETE ALL', 'APPLY', 'UNDO', 'APPLY');
    expect(await other.rows('TABLE ONLY parent')).toEqual([['1', 'p']]);
    expect(await other.rows('TABLE child')).toEqual([['mine', 'c', '1']]);
    expect(await meta(user, 'SHOW')).toHaveLength(2);
  });

  test('UNDO says what the role cannot restore', async () => {
    const { user } = await start(`${MESSAGES}
      CREATE TABLE child () INHERITS (messages); INSERT INTO child (id) VALUES (9)`);
    await becomeRole(user, 'SELECT (id, language, tableoid), INSERT, DELETE ON messages');
    await meta(user, 'EDIT SELECT language FROM messages ORDER BY id', 'DELETE 4', 'APPLY', 'UNDO');
    expect(noticeText(user)).toMatch(/row 4 into the parent table.*may not read and insert: message/s);
  });

  test('UNDO takes the rows backwards, so a parent returns before its child', async () => {
    const { user, other } = await start(`${STAFF} ALTER TABLE emp ADD FOREIGN KEY (boss) REFERENCES emp`);
    await meta(user, 'EDIT SELECT name FROM emp ORDER BY id DESC', 'DELETE ALL', 'APPLY', 'UNDO', 'APPLY');
    expect(await other.value('SELECT count(*) FROM emp')).toBe('4');
  });
});
