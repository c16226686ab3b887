import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { type Client, VERSIONS } from '../support/database.js';
import { fuzzing } from '../support/fuzzing.js';
import { becomeRole, meta, useEditing } from './support.js';

const SHOP = `
  CREATE TABLE customers (id int PRIMARY KEY, email text UNIQUE, name text);
  CREATE TABLE orders (id int PRIMARY KEY, customer int REFERENCES customers ON DELETE CASCADE ON UPDATE CASCADE);
  CREATE TABLE lines (id int PRIMARY KEY, "order" bigint REFERENCES orders ON DELETE CASCADE);
  CREATE TABLE notes (email text COLLATE "POSIX" REFERENCES customers (email) ON DELETE SET NULL ON UPDATE SET DEFAULT);
  CREATE INDEX ON orders (customer);
  INSERT INTO customers VALUES (1, 'a'), (2, 'b'), (3, 'c');
  INSERT INTO orders VALUES (10, 1), (11, 1), (12, 2);
  INSERT INTO lines VALUES (1, 10), (2, 10), (3, 11), (4, 12);
  INSERT INTO notes VALUES ('a'), ('b');`;

const OF_FIRST = [
  'a cascade will delete 2 rows of orders',
  'a cascade will set email to NULL in 1 row of notes',
  'a cascade will delete 3 rows of lines',
];

/** What DIFF says of foreign keys after some commands, with no schema in the names. */
async function told(user: Client, ...commands: string[]) {
  await meta(user, ...commands);
  user.notices = [];
  await meta(user, 'DIFF');
  const messages = user.notices.map(({ message = '' }) => message.replace(/\bs[0-9a-f]{8}\./g, ''));
  await meta(user, 'DISCARD');
  return messages.filter((message) => !message.includes('UNDO'));
}

describe.each(VERSIONS)('consequences, on PostgreSQL %i', (version) => {
  const { start } = useEditing(version);

  test('cascades are counted at every depth, also behind a view', async () => {
    const { user } = await start(`${SHOP} CREATE VIEW people (who, k) AS SELECT name, id FROM customers`);
    expect(await told(user, 'EDIT SELECT name FROM customers ORDER BY id', 'DELETE 1')).toEqual(OF_FIRST);
    expect(await told(user, 'EDIT people ORDER BY k', 'DELETE 1')).toEqual(OF_FIRST);
    expect(await told(user, 'EDIT customers ORDER BY id', 'DELETE 3', "SET 1 name = 'x'")).toEqual([]);
    expect(await told(user, 'EDIT customers ORDER BY id', 'SET 1 id = 7', "SET 2 email = 'x'")).toEqual([
      'a cascade will change customer in 2 rows of orders',
      'a cascade will set email to DEFAULT in 1 row of notes',
    ]);
  });

  test('rows that will block are named', async () => {
    const { user } = await start(`${SHOP}
      CREATE TABLE refunds (id int PRIMARY KEY, line int REFERENCES lines); INSERT INTO refunds VALUES (5, 3), (6, 4)`);
    expect((await told(user, 'EDIT customers ORDER BY id', 'DELETE 1')).at(-1)).toBe(
      '1 row of refunds will block the delete, through foreign key "refunds_line_fkey": (id, line) = (5, 3)',
    );
    expect(await told(user, 'EDIT orders ORDER BY id', 'SET 1 id = 9')).toEqual([
      expect.stringContaining('2 rows of lines will block the update'),
    ]);
    await user.query('SET session_replication_role = replica');
    expect(await told(user, 'EDIT customers', 'DELETE ALL')).toEqual([]);
  });

  test("the edit's own statements count", async () => {
    const { user } = await start(`
      CREATE TABLE tree (id int PRIMARY KEY, parent int REFERENCES tree);
      INSERT INTO tree VALUES (1, NULL), (2, 1), (3, 1), (4, NULL)`);
    const edit = 'EDIT tree ORDER BY id';
    expect(await told(user, edit, 'DELETE 1..2')).toEqual([expect.stringMatching(/^1 row .* = \(3, 1\)$/)]);
    expect(await told(user, edit, 'DELETE 1..2', 'SET 3 parent = 4')).toEqual([]);
    expect(await told(user, edit, 'DELETE 4', 'SET 3 parent = 4')).toEqual([
      'row 3 will refer to a row of tree that this edit deletes',
    ]);
  });

  const PARTITIONS = `
    CREATE TABLE p (id int PRIMARY KEY) PARTITION BY RANGE (id);
    CREATE TABLE c (id int PRIMARY KEY, p int REFERENCES p ON DELETE CASCADE ON UPDATE CASCADE) PARTITION BY RANGE (id);
    CREATE TABLE p0 PARTITION OF p FOR VALUES FROM (0) TO (5); CREATE TABLE p1 PARTITION OF p DEFAULT;
    CREATE TABLE c0 PARTITION OF c DEFAULT; CREATE TABLE g (c int REFERENCES c ON DELETE CASCADE);
    INSERT INTO p VALUES (1); INSERT INTO c VALUES (1, 1); INSERT INTO g VALUES (1), (1)`;

  test('a cascade from one partition is followed through a partitioned table', async () => {
    const { user } = await start(PARTITIONS);
    expect(await told(user, 'EDIT p0', 'DELETE 1')).toEqual([
      'a cascade will delete 1 row of c',
      'a cascade will delete 2 rows of g',
    ]);
  });

  test('UNDO warns of a move between partitions just where the server takes it for a delete', async () => {
    const { user, other } = await start(PARTITIONS);
    await meta(user, 'EDIT p', 'SET 1 id = 9', 'DIFF', 'APPLY', 'UNDO', 'APPLY');
    const warned = user.notices.some(({ message = '' }) => message.includes('UNDO does not'));
    expect(warned).toBe((await other.value('SELECT count(*) FROM c')) === '0');
  });

  test('partitions at both ends are followed, with rights to their parents alone', async () => {
    const { user } = await start(`
      CREATE TABLE p (id int PRIMARY KEY) PARTITION BY HASH (id);
      CREATE TABLE c (id int PRIMARY KEY, p int REFERENCES p ON DELETE CASCADE) PARTITION BY HASH (id);
      CREATE TABLE g (c int REFERENCES c ON DELETE CASCADE);
      ${['p', 'c'].flatMap((t) => [0, 1].map((n) => `CREATE TABLE ${t}${n} PARTITION OF ${t} FOR VALUES WITH (MODULUS 2, REMAINDER ${n});`)).join('')}
      INSERT INTO p SELECT generate_series(0, 9); INSERT INTO c SELECT n, n % 10 FROM generate_series(1, 30) n;
      INSERT INTO g SELECT id FROM c, generate_series(1, 2)`);
    await becomeRole(user, 'ALL ON p, c, g');
    expect(await told(user, 'EDIT p ORDER BY id', 'DELETE 1..6')).toEqual([
      'a cascade will delete 18 rows of c',
      'a cascade will delete 36 rows of g',
    ]);
  });

  test('what cannot be read is named, and the transaction goes on', async () => {
    const { user, other } = await start(SHOP);
    const deleteFirst = () => told(user, 'EDIT SELECT name FROM customers ORDER BY id', 'DELETE 1');
    const uncounted = (table: string, why: string) =>
      `a cascade may delete rows of ${table}; they cannot be counted, since ${why}`;

    await other.query('BEGIN; LOCK lines');
    expect(await deleteFirst()).toContain(uncounted('lines', 'another transaction has locked lines'));
    await other.query(
      `ALTER TABLE lines ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON lines USING (1 / 0 = id); COMMIT`,
    );
    await user.query('BEGIN');
    await becomeRole(user, 'ALL ON customers, orders, lines');
    expect(await deleteFirst()).toEqual([
      expect.stringMatching(/may set email to NULL .* may not read notes$/),
      OF_FIRST[0],
      uncounted('lines', 'row security may hide rows of lines'),
    ]);
    await user.query('RESET ROLE');
    await becomeRole(user, 'SELECT (id, name), DELETE ON customers', 'SELECT ON orders');
    expect(await deleteFirst()).toContain(OF_FIRST[0]);
    expect(await user.value('SELECT count(*) FROM orders')).toBe('3');
    await user.query('ROLLBACK');

    await meta(user, 'EDIT customers', 'DELETE 1');
    await other.query('ALTER TABLE customers RENAME id TO k');
    expect(await told(user)).toContain(uncounted('orders', "the rows of customers cannot be found by the edit's key"));
  });

  test('a count that is too large or too slow is cut off', async () => {
    const { user } = await start(`
      CREATE TABLE list (id int PRIMARY KEY, previous int);
      INSERT INTO list SELECT n, nullif(n - 1, 0) FROM generate_series(1, 20000) n;
      ALTER TABLE list ADD FOREIGN KEY (previous) REFERENCES list ON DELETE CASCADE;
      CREATE TABLE one (id int PRIMARY KEY); INSERT INTO one VALUES (1);
      CREATE TABLE many AS SELECT 1 AS one FROM generate_series(1, 100005);
      ALTER TABLE many ADD FOREIGN KEY (one) REFERENCES one ON DELETE CASCADE`);
    expect(await told(user, 'EDIT one', 'DELETE 1')).toEqual(['a cascade will delete more than 100000 rows of many']);
    await user.query("SET statement_timeout = '2s'");
    expect(await told(user, 'EDIT list WHERE id = 1', 'DELETE 1')).toEqual([
      expect.stringMatching(/^a cascade (will delete more than \d+|may delete) rows? of list/),
    ]);
  });

  test('among random keys, cycles included, it foretells what the server then does', async () => {
    const { user } = await start('');
    const tables = [0, 1, 2];
    const key = fc.record({
      from: fc.constantFrom(...tables),
      to: fc.constantFrom(...tables),
      action: fc.constantFrom('CASCADE', 'CASCADE', 'CASCADE', 'SET NULL', 'NO ACTION', 'RESTRICT'),
      targets: fc.array(fc.constantFrom('1', '1', '2', '3', 'NULL'), { minLength: 3, maxLength: 3 }),
    });
    const foretells = async (keys) => {
      await user.query(`BEGIN;
        ${tables.map((t) => `CREATE TABLE t${t} (id int PRIMARY KEY); INSERT INTO t${t} VALUES (1), (2), (3);`).join('')}
        ${keys.map(({ from, targets }, k) => `ALTER TABLE t${from} ADD k${k} int; UPDATE t${from} SET k${k} = (ARRAY[${targets}]::int[])[id];`).join('')}
        ${keys.map(({ from, to, action }, k) => `ALTER TABLE t${from} ADD FOREIGN KEY (k${k}) REFERENCES t${to} ON DELETE ${action};`).join('')}`);
      const said = (await told(user, 'EDIT t0 WHERE id = 1', 'DELETE 1')).join('\n');
      const failure = await user.query('DELETE FROM t0 WHERE id = 1').then(
        () => undefined,
        (error) => error,
      );
      try {
        // The server checks a row that was written in this transaction again when it sets one of its keys to NULL.
        if (failure?.message.startsWith('insert or update')) return;
        expect(said.includes('will block'), said).toBe(failure !== undefined);
        for (const t of failure ? [] : tables) {
          const count = Number(new RegExp(`delete (\\d+) rows? of t${t}`).exec(said)?.[1] ?? 0);
          expect(Number(await user.value(`SELECT count(*) FROM t${t}`)), said).toBe(3 - count - Number(t === 0));
        }
      } finally {
        await user.query('ROLLBACK');
      }
    };
    await fc.assert(fc.asyncProperty(fc.array(key, { minLength: 2, maxLength: 6 }), foretells), fuzzing(25));
  });
});
