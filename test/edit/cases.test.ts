import { describe, expect, test } from 'vitest';
import { VERSIONS } from '../support/database.js';
import { becomeRole, documentOf, load, MESSAGES, meta, STAFF, useEditing } from './support.js';

describe.each(VERSIONS)('faults of other result editors, on PostgreSQL %i', (version) => {
  const { start } = useEditing(version);

  test('a join with two columns named id writes only to the right table', async () => {
    const { user, other } = await start(`
      CREATE TABLE a (id int PRIMARY KEY, v text); INSERT INTO a VALUES (1, 'x'), (2, 'x');
      CREATE TABLE b (id int PRIMARY KEY, a int, v text); INSERT INTO b VALUES (1, 2, 'x'), (2, 1, 'x')`);
    await meta(user, 'EDIT SELECT a.id, b.id, b.v FROM a JOIN b ON b.a = a.id ORDER BY 1', "SET 1 v = 'y'", 'APPLY');
    expect(await other.value('SELECT array_agg(v ORDER BY id) FROM b')).toBe('{x,y}');
    expect(await other.value('SELECT array_agg(v) FROM a')).toBe('{x,x}');
  });

  test("a self join writes to the boss's row", async () => {
    const { user, other } = await start(STAFF);
    await meta(user, 'EDIT SELECT e.id, m.name FROM emp e JOIN emp m ON m.id = e.boss ORDER BY e.id');
    await meta(user, "SET 1 name = 'Eve'", 'APPLY');
    expect(await other.value('SELECT array_agg(name ORDER BY id) FROM emp')).toBe('{Eve,Bob,Cy,Di}');
    expect((await meta(user, 'SHOW')).map((row) => row[2])).toEqual(['Eve', 'Eve', 'Eve']);
  });

  test('two values for a cell that is shown three times are refused, and equal ones are one statement', async () => {
    const { user } = await start(STAFF);
    await meta(user, 'EDIT SELECT e.id, m.name FROM emp e JOIN emp m ON m.id = e.boss', "SET 1 name = 'Eve'");
    expect((await user.failure("META SET 3 name = 'Fay'")).message).toContain('rows 1 and 3');
    expect(await meta(user, "SET 3 name = 'Eve'", 'APPLY')).toHaveLength(1);
  });

  test.each([1, 2])('keyless partitions whose rows share an address: row %i', async (row) => {
    const { user, other } = await start(`
      CREATE TABLE t (part int, v text) PARTITION BY LIST (part);
      CREATE TABLE t1 PARTITION OF t FOR VALUES IN (1); CREATE TABLE t2 PARTITION OF t FOR VALUES IN (2);
      INSERT INTO t VALUES (1, 'x'), (2, 'x')`);
    await meta(user, 'EDIT SELECT v FROM t ORDER BY part', `SET ${row} v = 'y'`, 'APPLY');
    expect(await other.rows("SELECT part FROM t WHERE v = 'y'")).toEqual([[String(row)]]);
  });

  test('one of two identical keyless rows with a json column', async () => {
    const { user, other } = await start(`CREATE TABLE t (doc json); INSERT INTO t VALUES ('{"a":1}'), ('{"a":1}')`);
    await meta(user, 'EDIT TABLE t', `SET 2 doc = '{"a":2}'`, 'APPLY', `SET 2 doc = '{"a":3}'`, 'APPLY');
    expect(await other.rows('SELECT doc::text FROM t ORDER BY 1')).toEqual([['{"a":1}'], ['{"a":3}']]);
  });

  test.each(['parent', 'ONLY parent'])('a child with the same key is untouched by an edit of %s', async (from) => {
    const { user, other } = await start(`
      CREATE TABLE parent (id int PRIMARY KEY, v text); CREATE TABLE child () INHERITS (parent);
      INSERT INTO parent VALUES (1, 'x'); INSERT INTO child VALUES (1, 'x')`);
    await meta(user, `EDIT SELECT * FROM ${from}`, "SET 1 v = 'y'", 'APPLY');
    expect(await other.rows('SELECT (SELECT v FROM ONLY parent), (SELECT v FROM child)')).toEqual([['y', 'x']]);
  });

  test('a timestamptz key with microseconds, after SET TimeZone', async () => {
    const { user, other } = await start(`
      CREATE TABLE log (started timestamptz, call text, note text, PRIMARY KEY (started, call));
      INSERT INTO log VALUES ('2024-01-01 00:00:00.000001Z', 'K1A', 'x'), ('2024-01-01 00:00:00.000002Z', 'K1A', 'x')`);
    await meta(user, 'EDIT SELECT note FROM log ORDER BY started', "SET 2 note = 'y'");
    await user.query("SET TimeZone = 'Asia/Kathmandu'");
    await meta(user, 'APPLY');
    expect(await other.value('SELECT array_agg(note ORDER BY started) FROM log')).toBe('{x,y}');
  });

  test('bigint keys that a double cannot tell apart', async () => {
    const { user, other } = await start(`
      CREATE TABLE t (id bigint PRIMARY KEY, v text);
      INSERT INTO t VALUES (9007199254740992, 'x'), (9007199254740993, 'x')`);
    const document = await documentOf(user, 'EDIT (format json) SELECT * FROM t ORDER BY id');
    await load(user, document.replace('993, "v": "x"', '993, "v": "y"'));
    await meta(user, 'APPLY');
    expect(await other.value('SELECT array_agg(v ORDER BY id) FROM t')).toBe('{x,y}');
  });

  test.each(['message', 'message, id AS language', 'message, 4 - id AS id'])('the key in SELECT %s', async (list) => {
    const { user, other } = await start(`${MESSAGES} UPDATE messages SET message = 'same'`);
    await meta(user, `EDIT SELECT ${list} FROM messages ORDER BY messages.id`, "SET 3 message = 'new'", 'APPLY');
    expect(await other.rows("SELECT id FROM messages WHERE message = 'new'")).toEqual([['3']]);
  });

  test('a change of key is one UPDATE, and keeps the columns that are not selected', async () => {
    const { user, other } = await start(MESSAGES);
    await meta(user, 'EDIT SELECT id, message FROM messages WHERE id = 2', "SET 1 id = 9, message = 'Hallo'");
    expect((await meta(user, 'APPLY')).map(([, action]) => action)).toEqual(['update']);
    expect(await other.rows('SELECT * FROM messages WHERE id IN (2, 9)')).toEqual([['9', 'de', 'Hallo']]);
  });

  test('deleting all of a filtered result leaves the rest', async () => {
    const { user, other } = await start(MESSAGES);
    await meta(user, "EDIT SELECT message FROM messages WHERE language = 'en'", 'DELETE ALL', 'APPLY');
    expect(await other.rows('SELECT id FROM messages')).toEqual([['2']]);
  });

  test('jsonb keeps its digits when another field changes', async () => {
    const { user, other } = await start(`
      CREATE TABLE t (id int PRIMARY KEY, doc jsonb);
      INSERT INTO t VALUES (1, '{"a": 10.00, "b": 12345678901234567891, "c": "old"}')`);
    await load(user, (await documentOf(user, 'EDIT (format json) TABLE t')).replace('"old"', '"new"'));
    await meta(user, 'APPLY');
    expect(await other.value('SELECT doc FROM t')).toBe('{"a": 10.00, "b": 12345678901234567891, "c": "new"}');
  });

  test('an array keeps its awkward elements when another changes', async () => {
    const elements = `'a,b', 'say "hi"', '', NULL, 'NULL', 'back\\slash'`;
    const { user, other } = await start(`CREATE TABLE t AS SELECT ARRAY[${elements}, 'old'] AS tags`);
    const [{ tags }] = JSON.parse(await documentOf(user, 'EDIT (format json) TABLE t'));
    await load(user, JSON.stringify([{ _row: 1, tags: tags.with(-1, 'new') }]));
    await meta(user, 'APPLY');
    expect(await other.value(`SELECT tags = ARRAY[${elements}, 'new'] FROM t`)).toBe('t');
  });

  test('awkward text stages nothing untouched, and keeps all but the changed letter', async () => {
    const text = 'Q\r\nback\\slash \'single\' "double" 😀\u0001\t';
    const { user, other } = await start('CREATE TABLE t (id int PRIMARY KEY, v text)');
    await other.query('INSERT INTO t VALUES (1, $1)', [text]);
    const document = await documentOf(user, 'EDIT (format json) TABLE t');
    expect(await load(user, document)).toEqual([]);
    await load(user, document.replace('Q', 'Z'));
    await meta(user, 'APPLY');
    expect(await other.value('SELECT v FROM t')).toBe(text.replace('Q', 'Z'));
  });

  test('too long a value is an error, not a cut', async () => {
    const { user, other } = await start("CREATE TABLE t (v varchar(3)); INSERT INTO t VALUES ('abc')");
    await meta(user, 'EDIT TABLE t', "SET 1 v = 'uvwxyz'");
    expect(await user.failure('META APPLY')).toMatchObject({ code: '22001' });
    expect(await other.value('SELECT v FROM t')).toBe('abc');
  });

  test('an enum off the search path, as key and value', async () => {
    const { user, other } = await start(`
      CREATE SCHEMA elsewhere; CREATE TYPE elsewhere.mood AS ENUM ('sad', 'fine');
      CREATE TABLE t (k elsewhere.mood PRIMARY KEY, v elsewhere.mood); INSERT INTO t VALUES ('sad', 'sad'), ('fine', 'sad')`);
    await meta(user, 'EDIT SELECT * FROM t ORDER BY k', "SET 2 v = 'fine'", 'APPLY');
    expect(await other.value('SELECT array_agg(v ORDER BY k) FROM t')).toBe('{sad,fine}');
  });

  test('a copied object must lose its _row, and cannot set identity and generated fields', async () => {
    const { user, other } = await start(`
      CREATE TABLE t (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, n int, twice int GENERATED ALWAYS AS (n * 2) STORED);
      INSERT INTO t (n) VALUES (4)`);
    const [first] = JSON.parse(await documentOf(user, 'EDIT (format json) TABLE t'));
    const attempt = (copy) => user.failure('META LOAD $1', [JSON.stringify([first, copy])]);
    expect((await attempt(first)).message).toContain('_row 1 appears more than once');
    expect((await attempt({ ...first, _row: undefined, id: 99, twice: 99 })).message).toContain(
      'drop the read-only fields "id", "twice"',
    );
    await load(user, JSON.stringify([first, { n: 5 }]));
    await meta(user, 'APPLY');
    expect(await meta(user, 'SHOW')).toEqual(await other.rows('SELECT id, * FROM t ORDER BY t.id'));
  });

  test.each([
    ['BEFORE', 'NEW.version := OLD.version + 1; RETURN NEW;'],
    ['AFTER', 'UPDATE t SET version = version + 1; RETURN NULL;'],
  ])('a %s trigger that changes another column', async (when, body) => {
    const { user } = await start(`
      CREATE TABLE t (id int PRIMARY KEY, v text, version int); INSERT INTO t VALUES (1, 'a', 0);
      CREATE FUNCTION bump() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${body} END $$;
      CREATE TRIGGER bump ${when} UPDATE OF v ON t FOR EACH ROW EXECUTE FUNCTION bump()`);
    await meta(user, 'EDIT TABLE t', "SET 1 v = 'b'", 'APPLY', "SET 1 v = 'c'", 'APPLY');
    expect(await meta(user, 'SHOW')).toEqual([['1', '1', 'c', '2']]);
  });

  test.each(["SET 1 message = 'x'", 'DELETE 1', 'INSERT (id) VALUES (9)'])(
    'read-only row security: %s',
    async (step) => {
      const { user } = await start(`${MESSAGES}
      ALTER TABLE messages ENABLE ROW LEVEL SECURITY; CREATE POLICY reading ON messages FOR SELECT USING (true)`);
      await becomeRole(user, 'ALL ON messages');
      await meta(user, 'EDIT TABLE messages', step);
      expect(await user.failure('META APPLY')).toMatchObject({
        code: '42501',
        message: expect.stringContaining('row-level security'),
      });
    },
  );

  test('someone else changes the same cell, another cell, or deletes the row', async () => {
    const { user, other } = await start(MESSAGES);
    await meta(user, 'EDIT SELECT * FROM messages ORDER BY id');
    await other.query(`UPDATE messages SET message = 'theirs' WHERE id = 1;
                       UPDATE messages SET language = 'nl' WHERE id = 2; DELETE FROM messages WHERE id = 3`);
    await meta(user, "SET 1 message = 'mine'");
    const changed = await user.failure('META APPLY');
    expect(changed.code).toBe('40001');
    expect(changed.message).toMatch(/row 1.*"message".*'Good morning'.*'theirs'/);
    await meta(user, 'REVERT 1', "SET 2 message = 'mine'", 'APPLY', "SET 3 message = 'mine'");
    expect(await other.rows('SELECT * FROM messages WHERE id = 2')).toEqual([['2', 'nl', 'mine']]);
    const gone = await user.failure('META APPLY');
    expect([gone.code, gone.message]).toEqual(['40001', expect.stringMatching(/row 3.*gone/)]);
  });

  test('the third of five statements breaks a constraint', async () => {
    const { user, other } = await start(`
      CREATE TABLE t (id int PRIMARY KEY, n int CHECK (n < 10)); INSERT INTO t SELECT generate_series(1, 5), 0`);
    await meta(user, 'EDIT SELECT * FROM t ORDER BY id', 'SET ALL n = 1', 'SET 3 n = 10');
    const error = await user.failure('META APPLY');
    expect([error.code, error.constraint, error.message]).toEqual([
      '23514',
      't_n_check',
      expect.stringContaining('row 3'),
    ]);
    expect(await other.value('SELECT sum(n) FROM t')).toBe('0');
    expect(await meta(user, 'DIFF')).toHaveLength(5);
  });

  test.each(['SET', 'LOAD'])(
    'NULL, empty, the word NULL, DEFAULT and JSON null can each be said by %s',
    async (way) => {
      const { user, other } = await start(`
      CREATE TABLE t (id int PRIMARY KEY, v text DEFAULT 'usual', j jsonb DEFAULT '1');
      INSERT INTO t SELECT generate_series(1, 4), 'x', '{}'`);
      await meta(user, 'EDIT SELECT * FROM t ORDER BY id');
      if (way === 'SET') {
        await meta(user, 'SET 1 v = NULL, j = NULL', "SET 2 v = '', j = 'null'", `SET 3 v = 'NULL', j = '"null"'`);
        await meta(user, 'SET 4 v = DEFAULT, j = DEFAULT');
      } else {
        const values = [
          [null, null],
          ['', 'null'],
          ['NULL', '"null"'],
          [{ $default: true }, { $default: true }],
        ];
        await load(user, JSON.stringify(values.map(([v, j], index) => ({ _row: index + 1, v, j }))));
      }
      const diff = await meta(user, 'DIFF');
      expect(await load(user, await documentOf(user))).toEqual(diff);
      await meta(user, 'APPLY');
      expect(await other.rows('SELECT v, jsonb_typeof(j) FROM t ORDER BY id')).toEqual([
        [null, null],
        ['', 'null'],
        ['NULL', 'string'],
        ['usual', 'number'],
      ]);
    },
  );
});
