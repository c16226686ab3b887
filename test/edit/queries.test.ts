import { describe, expect, test } from 'vitest';
import { VERSIONS } from '../support/database.js';
import { becomeRole, MESSAGES, meta, noticeText, STAFF, useEditing } from './support.js';

/** In each, the column `who` of the first row is the name of the worker with this id. */
const EDITABLE: [query: string, id: number][] = [
  ['SELECT name AS who FROM emp ORDER BY 1 DESC LIMIT 2 OFFSET 1', 3],
  ['SELECT name AS who, -id AS id FROM emp ORDER BY id', 4],
  ['SELECT e.who FROM emp e (k, who) WHERE k = 2', 2],
  ['SELECT name who, boss IS DISTINCT FROM 1 AS from, 1 AS as -- from\nFROM emp ORDER BY id', 1],
  ["SELECT name AS who, 'é😀' AS e, extract(year FROM date '2020-01-01') FROM emp WHERE id = 2", 2],
  ['(SELECT name AS who FROM emp) ORDER BY 1 DESC', 4],
  ['SELECT name AS who, rank() OVER (ORDER BY id DESC) FROM emp ORDER BY 2', 4],
  ['SELECT name AS who, generate_series(1, 2) FROM emp WHERE id = 3', 3],
  ['SELECT name AS who, id::int, ctid FROM emp TABLESAMPLE SYSTEM (100) WHERE id = 3 FOR UPDATE', 3],
  ['SELECT e.*, m.name AS who FROM emp e, emp m WHERE m.id = e.boss', 1],
  ['SELECT g.*, m.name, e.name AS who, g.* FROM generate_series(2, 2) g, emp e, emp m WHERE e.id = g AND m.id = 1', 2],
  ['SELECT * FROM emp e JOIN emp m (boss, who, above) USING (boss) WHERE e.id = 3', 1],
  ['SELECT * FROM emp e NATURAL JOIN emp m (boss, who, above) WHERE e.id = 3', 1],
  ['SELECT m.name AS who FROM emp e RIGHT JOIN emp m ON e.id = m.boss ORDER BY m.id', 1],
  ['SELECT * FROM (SELECT name AS who FROM emp ORDER BY id DESC LIMIT 2) s ORDER BY 1', 3],
  ['SELECT who FROM (SELECT * FROM (SELECT name FROM emp WHERE id = 2) a) b (who)', 2],
  ['SELECT * FROM (SELECT name FROM emp WHERE id = 2) a, (SELECT name AS who FROM emp WHERE id = 3) b', 3],
  ['WITH a (who) AS (SELECT name FROM emp WHERE id = 4), b AS MATERIALIZED (TABLE a) TABLE b', 4],
  ['WITH emp AS (SELECT name AS who FROM emp WHERE id = 3) SELECT * FROM emp', 3],
  ['SELECT who FROM emp e (id, who) LEFT JOIN emp m (k, who) USING (who) WHERE id = 2', 2],
  ["SELECT * FROM (SELECT 'Cy'::text AS who) w RIGHT JOIN emp m (id, who) USING (who) WHERE id = 3", 3],
  ['WITH chief AS (SELECT m.name FROM emp e JOIN emp m ON m.id = e.boss) SELECT name AS who FROM chief', 1],
  ['SELECT * FROM emp e (id, who), LATERAL (SELECT e.who AS again) s WHERE id = 2', 2],
  ['SELECT s.who FROM emp e, LATERAL (SELECT name AS who FROM emp WHERE id = e.boss) s', 1],
  ['SELECT name AS who, n FROM emp JOIN (SELECT boss, count(*) AS n FROM emp GROUP BY 1) c ON c.boss = id', 1],
  [
    'WITH RECURSIVE r AS (SELECT 1 n UNION SELECT n + 1 FROM r WHERE n < 2) SELECT r.*, name who FROM r JOIN emp ON id = n + 1 ORDER BY n',
    2,
  ],
  ['SELECT m.name AS who, count(*) FROM emp m JOIN emp e ON e.boss = m.id GROUP BY m.id', 1],
  ['SELECT name AS who FROM emp GROUP BY id -- why\nHAVING max(boss) = 1 ORDER BY 1 DESC LIMIT 1', 4],
  ['SELECT name AS who, id AS k FROM emp WHERE id = 2 GROUP BY k', 2],
  ['SELECT name AS who, id FROM emp WHERE id = 3 GROUP BY (2, boss)', 3],
  ['SELECT who FROM (SELECT id, name AS who FROM emp) s WHERE id = 2 GROUP BY id, who', 2],
  ['SELECT * FROM (SELECT * FROM (SELECT id, name AS who FROM emp) a GROUP BY 1, 2) b WHERE id = 3', 3],
  ['WITH g AS (SELECT name AS who FROM emp WHERE id = 4 GROUP BY id) TABLE g', 4],
  ['SELECT m.name AS who FROM emp e JOIN emp m (boss, name, above) USING (boss) GROUP BY boss, m.name', 1],
  ['SELECT DISTINCT m.id, m.name AS who FROM emp m JOIN emp e ON e.boss = m.id', 1],
  ['SELECT who FROM (SELECT DISTINCT m.id, m.name AS who FROM emp m, emp e) s ORDER BY 1 DESC', 4],
  ['SELECT DISTINCT ON (boss) name AS who FROM emp ORDER BY boss, id DESC', 4],
  ['SELECT DISTINCT ON (2) m.name AS who, e.boss FROM emp e JOIN emp m ON m.id = e.boss', 1],
  ['SELECT * FROM (SELECT DISTINCT ON (boss) name AS who FROM emp ORDER BY boss, id) s ORDER BY 1 DESC', 2],
];

const REFUSED: [query: string, reason: string][] = [
  ['SELECT count(*) FROM emp', 'aggregates'],
  ['SELECT 1', 'expressions'],
  ['SELECT boss, count(*) FROM emp GROUP BY boss', 'GROUP BY does not hold a key'],
  ['SELECT boss AS id FROM (SELECT boss, 1 AS id FROM emp) s GROUP BY id, boss', 'GROUP BY does not hold a key'],
  ['SELECT id AS k FROM emp GROUP BY ROLLUP (id)', 'ROLLUP'],
  ['SELECT name FROM emp GROUP BY id, CUBE (name)', 'ROLLUP'],
  ['SELECT DISTINCT name FROM emp GROUP BY id', 'DISTINCT does not hold a key'],
  ['SELECT DISTINCT e.name, m.id + 0 FROM emp e, emp m', 'DISTINCT does not hold a key'],
  ['SELECT DISTINCT ON (2) *, 1 FROM (SELECT name FROM emp) s', 'DISTINCT ON gives a position'],
  ['SELECT DISTINCT name FROM emp', 'DISTINCT'],
  ['TABLE emp UNION ALL TABLE emp', 'UNION'],
  ['VALUES (1)', 'VALUES'],
  ['SELECT * FROM (SELECT DISTINCT name FROM emp) s', 'DISTINCT'],
  ['WITH w AS (TABLE emp) SELECT name FROM w WHERE (id, name, boss) IN (TABLE w)', 'more than once'],
  ['SELECT name, to_json(s) FROM (SELECT name FROM emp) s', 'whole row'],
  ['SELECT name, s.to_json FROM (SELECT name FROM emp) s', 'whole row'],
  ['SELECT *, 1 FROM (SELECT name FROM emp) s ORDER BY 2', 'order by name'],
  ['SELECT j.name FROM (emp JOIN (SELECT 1) o ON true) j', 'alias "j"'],
  ['SELECT (e).* FROM emp e', 'for certain'],
  ['DELETE FROM emp RETURNING *', 'writes nothing'],
  ['WITH gone AS (DELETE FROM emp RETURNING *) TABLE gone', 'writes nothing'],
  ['SELECT * INTO copy FROM emp', 'writes nothing'],
];

describe.each(VERSIONS)('what can be edited, on PostgreSQL %i', (version) => {
  const { start } = useEditing(version);

  test('each query shows what a plain SELECT does, and writes to the row that it showed', async () => {
    const { user } = await start(STAFF);
    for (const [query, id] of EDITABLE) {
      await user.query('BEGIN');
      const shown = await meta(user, `EDIT ${query}`);
      expect(
        shown.map((row) => row.slice(1)),
        query,
      ).toEqual(await user.rows(query));
      await meta(user, "SET 1 who = 'new'", 'APPLY', 'DISCARD');
      expect(await user.rows("SELECT id FROM emp WHERE name = 'new'"), query).toEqual([[String(id)]]);
      await user.query('ROLLBACK');
    }
  });

  test('a result with no certain rows is refused with the reason', async () => {
    const { user, other } = await start(STAFF);
    for (const [query, reason] of REFUSED) {
      const { code, message } = await user.failure(`META EDIT ${query}`);
      expect(message, query).not.toContain('key (');
      expect([code, message], query).toEqual(['0A000', expect.stringContaining(reason)]);
    }
    expect(await other.value('SELECT count(*) FROM emp')).toBe('4');
  });

  test("a table's name stands for its rows", async () => {
    const { user, schema } = await start(`${STAFF} CREATE TABLE update AS TABLE emp; CREATE TABLE "A b" AS TABLE emp`);
    const all = await meta(user, 'EDIT TABLE emp');
    for (const name of ['emp', 'EMP;', `${schema}.emp`, 'update', '"A b" -- all', '(key (id)) emp ORDER BY id']) {
      expect(await meta(user, `EDIT ${name}`), name).toEqual(all);
    }
    expect(await user.rows('META EDIT emp WHERE id = $1', [1])).toEqual(all.slice(0, 1));
    expect(await user.failure('META EDIT nope')).toMatchObject({ code: '42P01', position: '11' });
    expect(await user.failure('META EDIT SELEC * FROM emp')).toMatchObject({ code: '42601', position: '11' });
  });

  test('a query of any length can be edited', async () => {
    const { user, other } = await start(STAFF);
    const ids = Array.from({ length: 30_000 }, (_, index) => index + 4);
    await meta(user, `EDIT SELECT name FROM (TABLE emp) e WHERE id IN (${ids}) -- ${'x'.repeat(300_000)}`);
    await meta(user, "SET 1 name = 'X'", 'APPLY');
    expect(await other.rows("SELECT id FROM emp WHERE name = 'X'")).toEqual([['4']]);
  });

  test('groups are not editable where children or NULLs can repeat the key', async () => {
    const { user, other } = await start(`${STAFF} ALTER TABLE emp ADD code int UNIQUE;
      CREATE TABLE child () INHERITS (emp); INSERT INTO child VALUES (2, 'Bob')`);
    for (const query of ['SELECT name FROM emp GROUP BY id', 'SELECT DISTINCT id, name FROM emp']) {
      expect((await user.failure(`META EDIT ${query}`)).message).toContain('children');
      await meta(user, `EDIT ${query.replace('emp', 'ONLY emp')} ORDER BY name`, "SET 2 name = 'Bo'", 'APPLY');
      expect(await other.rows('SELECT name FROM emp WHERE id = 2 ORDER BY 1')).toEqual([['Bo'], ['Bob']]);
      await meta(user, 'UNDO', 'APPLY');
    }
    expect((await user.failure('META EDIT SELECT DISTINCT code FROM ONLY emp')).message).toContain('not hold a key');
  });

  test('a foreign key says which table a merged column is written to', async () => {
    const { user, other } = await start(`
      CREATE TABLE customers (cid bigint PRIMARY KEY, name text); INSERT INTO customers VALUES (1, 'Ada'), (2, 'Bob');
      CREATE TABLE orders (id int PRIMARY KEY, cid int REFERENCES customers); INSERT INTO orders VALUES (7, 1);
      CREATE TABLE notes (n int PRIMARY KEY, cid bigint REFERENCES customers); INSERT INTO notes VALUES (8, 1);
      CREATE VIEW sales AS TABLE orders`);
    for (const query of [
      'SELECT * FROM orders JOIN customers USING (cid)',
      'SELECT cid FROM customers JOIN orders USING (cid)',
      'SELECT * FROM (SELECT cid, name FROM customers NATURAL JOIN sales) s',
      '(table c) SELECT cid FROM orders JOIN customers c USING (cid)',
    ]) {
      await meta(user, `EDIT ${query}`, 'SET 1 cid = 2', 'APPLY');
      expect(await other.rows('UPDATE orders SET cid = 1 WHERE cid = 2 RETURNING id'), query).toEqual([['7']]);
    }
    for (const join of ['JOIN notes', 'JOIN customers USING (cid) JOIN notes', 'FULL JOIN customers']) {
      await meta(user, `EDIT SELECT * FROM orders ${join} USING (cid)`);
      expect((await user.failure('META SET 1 cid = 2')).message, join).toContain('merges it');
    }
  });

  test("the user's functions and types do not stand in for the catalog's", async () => {
    const { user, other } = await start(`${STAFF}
      CREATE FUNCTION to_json(record) RETURNS int LANGUAGE plpgsql AS 'BEGIN RETURN 1; END';
      CREATE FUNCTION format(text, name, name) RETURNS text RETURN 'x';
      CREATE FUNCTION quote_ident(name) RETURNS text RETURN 'x';
      CREATE FUNCTION unnest(text[]) RETURNS text RETURN 'x'; CREATE FUNCTION unnest(oid[]) RETURNS oid RETURN 0;
      CREATE TABLE notes (author int REFERENCES emp ON DELETE CASCADE)`);
    await user.query('CREATE TEMP TABLE int8 (); CREATE TEMP TABLE oid (); CREATE TEMP TABLE pg_class ()');
    await meta(user, 'EDIT emp ORDER BY id', "SET 1 name = 'X'", 'DELETE 2');
    for (const [, , statement] of await meta(user, 'DIFF')) await other.query(statement ?? '');
    expect(await other.rows('SELECT name FROM emp ORDER BY id')).toEqual([['X'], ['Cy'], ['Di']]);
  });

  test('the notice names tables, keys and read-only columns', async () => {
    const { user, schema } = await start(STAFF);
    await meta(user, 'EDIT SELECT e.name, upper(m.name), m.boss FROM emp e JOIN emp m ON m.id = e.boss');
    expect(noticeText(user)).toContain(`${schema}.emp e by primary key (id) and ${schema}.emp m by primary key (id)`);
    expect(noticeText(user)).toContain('"upper" is read-only: it is an expression');
    expect(await user.failure("META SET 1 upper = 'X'")).toMatchObject({ code: '0A000' });
  });

  test('only a valid unique index on all rows of NOT NULL columns is a key', async () => {
    const { user, other } = await start(`
      CREATE TABLE t (a int NOT NULL, b int UNIQUE, c int NOT NULL, v text); INSERT INTO t VALUES (1, NULL, 1), (1, NULL, 2);
      CREATE UNIQUE INDEX ON t (a) WHERE v IS NOT NULL; CREATE UNIQUE INDEX ON t (a, (c + 1))`);
    await other.failure('CREATE UNIQUE INDEX CONCURRENTLY ON t (a)');
    await meta(user, 'EDIT TABLE t');
    expect(noticeText(user)).toContain('physical address');
    await other.query('CREATE UNIQUE INDEX ON t (c) INCLUDE (b)');
    await meta(user, 'EDIT TABLE t');
    expect(noticeText(user)).toContain('unique index (c)');
  });

  test('the NULL side of an outer join is read-only only where it is NULL', async () => {
    const { user, other } = await start(STAFF);
    await meta(user, 'EDIT (table m) SELECT e.id, m.name FROM emp e LEFT JOIN emp m ON m.id = e.boss ORDER BY 1');
    expect((await user.failure("META SET 1..2 name = 'x'")).message).toContain('outer join');
    expect(await user.failure('META DELETE 1')).toMatchObject({ code: '0A000' });
    expect(await meta(user, 'DIFF')).toEqual([]);
    await meta(user, "SET 2 name = 'x'", 'APPLY');
    expect(await other.rows("SELECT id FROM emp WHERE name = 'x'")).toEqual([['1']]);
  });

  test('a join inserts and deletes in the table that it is told', async () => {
    const { user, other } = await start(`${STAFF} ${MESSAGES}`);
    const query = 'SELECT name, message FROM emp JOIN messages USING (id) ORDER BY id';
    await meta(user, `EDIT ${query}`);
    expect((await user.failure('META DELETE 1')).message).toContain('table NAME');
    expect(await user.failure(`META EDIT (table nope) ${query}`)).toMatchObject({ code: '42P01' });
    await meta(user, `EDIT (table messages) ${query}`);
    expect(await user.failure("META INSERT (name) VALUES ('x')")).toMatchObject({ code: '0A000' });
    await meta(user, 'DELETE 1..2', "INSERT (message) VALUES ('new')", 'APPLY');
    expect(await other.rows('SELECT id FROM messages ORDER BY 1')).toEqual([['3'], ['4']]);
    expect(await other.value('SELECT count(*) FROM emp')).toBe('4');
    await meta(user, 'UNDO', 'APPLY');
    expect((await meta(user, 'SHOW')).map((row) => row.slice(1))).toEqual(await other.rows(query));
  });

  test('a column that an inner join merges is written only to the table that is named', async () => {
    const { user, other } = await start(STAFF);
    const query = 'SELECT boss, id FROM emp e JOIN (SELECT 1 AS boss) b USING (boss) ORDER BY id';
    await meta(user, `EDIT ${query}`);
    expect((await user.failure('META SET 1 boss = 2')).message).toContain('merges it');
    await meta(user, `EDIT (table e) ${query}`, 'SET 2 boss = 2', 'INSERT (id, boss) VALUES (5, 1)', 'APPLY');
    expect(await other.rows('SELECT id FROM emp WHERE boss = 2')).toEqual([['3']]);
    expect(await other.value('SELECT boss FROM emp WHERE id = 5')).toBe('1');
    await meta(user, 'DELETE 1');
    await other.query('UPDATE emp SET boss = 3 WHERE id = 2');
    expect(await user.failure('META APPLY')).toMatchObject({ code: '40001' });
  });

  test('a row cannot be deleted in one place and updated in another', async () => {
    const { user } = await start(STAFF);
    await meta(user, 'EDIT (table m) SELECT e.id, m.name FROM emp e JOIN emp m ON m.id = e.boss', 'DELETE 1');
    expect((await user.failure("META SET 2 name = 'x'")).message).toContain('both updated and deleted');
  });

  test('a given key must prove unique', async () => {
    const { user, other } = await start(`${STAFF} CREATE VIEW v AS SELECT *, lower(name) FROM emp`);
    expect(await user.failure('META EDIT (key (nope)) TABLE v')).toMatchObject({ code: '42703' });
    await meta(user, 'EDIT (key (boss)) SELECT name FROM v WHERE id = 2', "SET 1 name = 'X'");
    expect(await user.failure('META APPLY')).toMatchObject({ code: '21000' });
    await meta(user, 'DISCARD', 'EDIT (key (id)) SELECT name, lower FROM v WHERE id = 2', "SET 1 name = 'X'");
    expect((await user.failure("META SET 1 lower = 'x'")).message).toContain('computes it');
    expect(await meta(user, 'APPLY', 'SHOW')).toEqual([['1', 'X', 'x']]);
    expect(await other.rows("SELECT id FROM emp WHERE name = 'X'")).toEqual([['2']]);
  });

  test('a given key that is NULL is named as the cause', async () => {
    const { user } = await start(STAFF);
    await meta(user, 'EDIT (key (boss)) SELECT name FROM emp WHERE id = 1');
    for (const command of ["SET 1 name = 'x'", 'DELETE 1']) {
      expect((await user.failure(`META ${command}`)).message).toMatch(/given key .* is NULL/);
    }
  });

  test('META SQL refuses a given key that fits other rows, in the result or outside it', async () => {
    const { user } = await start(STAFF);
    for (const command of [
      '(delete, key (boss)) SELECT name FROM emp WHERE id = 2',
      '(update, key (boss)) SELECT name FROM emp WHERE id = 2',
      '(insert, key (boss)) SELECT boss FROM emp',
    ]) {
      expect(await user.failure(`META SQL ${command}`), command).toMatchObject({ code: '21000' });
    }
    expect(await meta(user, 'SQL (delete, key (name)) TABLE emp')).toHaveLength(4);
  });

  test('META SQL names the columns that it leaves out, and gives one statement for a row of a self join', async () => {
    const { user, schema } = await start(STAFF);
    await meta(user, 'SQL (insert, table e) SELECT 1 AS cid, e.name, m.boss FROM emp e JOIN emp m ON m.id = e.boss');
    expect(user.notices.map(({ message }) => message)).toEqual([
      'the statements leave out column "cid": it is an expression',
      'the statements leave out column "boss": it is not a column of the table that takes new rows',
    ]);
    expect(
      await meta(user, 'SQL SELECT e.id, e.name, m.name, m.boss FROM emp e, emp m WHERE e.id = 2 AND m.id = 2'),
    ).toEqual([[`UPDATE ${schema}.emp SET name = 'Bob', boss = 1 WHERE id = 2;`]]);
  });

  test('META SQL refuses a key that an inheritance child holds twice', async () => {
    const { user } = await start(
      `${STAFF} CREATE TABLE child () INHERITS (emp); INSERT INTO child VALUES (7, 'a'), (7, 'b')`,
    );
    expect(await user.failure("META SQL (delete) SELECT name FROM emp WHERE name = 'a'")).toMatchObject({
      code: '21000',
    });
  });

  // NOT NULL … NOT VALID is new in 18.
  if (version === 18)
    test('an index is no key if it lets in NULLs or values that compare equal', async () => {
      const { user, other } = await start(`
      CREATE COLLATION blind (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
      CREATE TABLE t (k text COLLATE blind NOT NULL, n int UNIQUE); INSERT INTO t VALUES ('a'), ('A');
      CREATE UNIQUE INDEX ON t (k COLLATE "C"); ALTER TABLE t ADD NOT NULL n NOT VALID`);
      await meta(user, 'EDIT SELECT n FROM t ORDER BY k COLLATE "C"', 'SET 1 n = 1', 'APPLY');
      expect(await other.rows('SELECT k FROM t WHERE n = 1')).toEqual([['A']]);
    });

  test('a repeated name of the greatest length can still be set', async () => {
    const { user, other } = await start(STAFF);
    const long = 'n'.repeat(63);
    const { fields } = await user.query(`META EDIT SELECT name AS ${long}, boss AS ${long} FROM emp WHERE id = 2`);
    await meta(user, `SET 1 ${fields[2].name} = 4`, 'APPLY');
    expect(await other.rows('SELECT name FROM emp WHERE boss = 4')).toEqual([['Bob']]);
  });

  test('a view writes through its INSTEAD OF trigger, but nothing goes through a rule', async () => {
    const { user, other } = await start(`${STAFF}
      CREATE VIEW v AS SELECT DISTINCT id, name FROM emp;
      CREATE FUNCTION pass() RETURNS trigger LANGUAGE plpgsql
        AS $$ BEGIN UPDATE emp SET name = NEW.name WHERE id = OLD.id; RETURN NEW; END $$;
      CREATE TRIGGER pass INSTEAD OF UPDATE ON v FOR EACH ROW EXECUTE FUNCTION pass();
      CREATE RULE spare AS ON DELETE TO emp DO INSTEAD UPDATE emp SET boss = NULL WHERE id = OLD.id`);
    await meta(user, 'EDIT (key (id)) SELECT * FROM v ORDER BY id', "SET 2 name = 'X'", 'APPLY');
    expect(await other.rows("SELECT id FROM emp WHERE name = 'X'")).toEqual([['2']]);
    expect((await user.failure('META DELETE 1')).message).toContain('does not support DELETE');
    await meta(user, 'EDIT TABLE emp');
    expect((await user.failure('META DELETE 1')).message).toContain('a rule');
  });

  test('a materialized view is refused, and so is a foreign table with no key', async () => {
    const { user } = await start(`${STAFF} CREATE MATERIALIZED VIEW m AS TABLE emp;
      CREATE FOREIGN DATA WRAPPER none; CREATE SERVER nowhere FOREIGN DATA WRAPPER none;
      CREATE TABLE p (id int) PARTITION BY LIST (id); CREATE FOREIGN TABLE f PARTITION OF p DEFAULT SERVER nowhere`);
    expect((await user.failure('META EDIT TABLE m')).message).toContain('materialized view');
    expect((await user.failure('META EDIT TABLE p')).message).toContain('foreign server');
  });

  test('column privileges decide the key and what is read-only', async () => {
    const { user, other } = await start(`${STAFF} ALTER TABLE emp ALTER name SET NOT NULL, ADD UNIQUE (name)`);
    await becomeRole(user, 'SELECT (name, boss), UPDATE (boss) ON emp');
    await meta(user, 'EDIT SELECT name, boss FROM emp ORDER BY 1', 'SET 2 boss = 4', 'APPLY');
    expect(await other.rows('SELECT id FROM emp WHERE boss = 4')).toEqual([['2']]);
    expect(await user.failure("META SET 1 name = 'x'")).toMatchObject({ code: '42501' });
    expect(await user.failure('META DELETE 1')).toMatchObject({ code: '42501' });
  });

  test('names that need quotes, repeat, or are taken', async () => {
    const { user, other } = await start(`
      CREATE TABLE "Odd ""one""" ("select" int PRIMARY KEY, "a b" text, _row text, "a b_2" text);
      INSERT INTO "Odd ""one""" VALUES (1)`);
    const { fields } = await user.query('META EDIT SELECT "a b", "a b", _row, "a b_2" FROM "Odd ""one"""');
    expect(fields.map(({ name }) => name)).toEqual(['_row', 'a b', 'a b_3', '_row_2', 'a b_2']);
    expect(await user.failure(`META SET 1 "a b" = 'x', "a b_3" = 'y'`)).toMatchObject({ code: '21000' });
    await meta(user, `SET 1 "a b_3" = 'x', _row_2 = 'y'`, 'APPLY');
    expect(await other.rows('TABLE "Odd ""one"""')).toEqual([['1', 'x', 'y', null]]);
  });

  test('a temporary table, and a keyless row that moves to another partition', async () => {
    const { user } = await start('');
    await user.query(`
      CREATE TEMP TABLE t (part int, v text) PARTITION BY LIST (part);
      CREATE TEMP TABLE t1 PARTITION OF t FOR VALUES IN (1);
      CREATE TEMP TABLE t2 (v text, part int); ALTER TABLE t ATTACH PARTITION t2 FOR VALUES IN (2);
      INSERT INTO t VALUES (1, 'a')`);
    await meta(
      user,
      'EDIT TABLE t',
      'SET 1 part = 2',
      'INSERT (part) VALUES (2)',
      'APPLY',
      "SET 1, 2 v = 'b'",
      'APPLY',
    );
    expect(await user.rows('SELECT v FROM t2')).toEqual([['b'], ['b']]);
  });

  test('META SQL writes statements that work, and runs none', async () => {
    const { user, other } = await start(MESSAGES);
    const all = 'SELECT * FROM messages ORDER BY id';
    const original = await other.rows(all);
    const scriptFor = async (options) => (await meta(user, `SQL ${options} ${all}`)).join('\n');
    const [updates, inserts, deletes] = [await scriptFor(''), await scriptFor('(insert)'), await scriptFor('(delete)')];
    expect(await other.rows(all)).toEqual(original);
    await other.query(`UPDATE messages SET message = 'spoilt'; ${updates}`);
    expect(await other.rows(all)).toEqual(original);
    await other.query(deletes);
    expect(await other.rows(all)).toEqual([]);
    await other.query(inserts);
    expect(await other.rows(all)).toEqual(original);
    expect(await user.failure(`META SQL (insert, delete) ${all}`)).toMatchObject({ code: '42601' });
    expect(await user.failure('META DIFF')).toMatchObject({ code: '55000' });
  });
});
