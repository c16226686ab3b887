import { describe, expect, test } from 'vitest';
import { VERSIONS } from '../support/database.js';
import { becomeRole, meta, noticeText, STAFF, useEditing } from './support.js';

const PASS = `CREATE FUNCTION pass() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';`;

/** Each makes a view `v` whose column `who` is a worker's name. */
const KEYED = [
  'CREATE VIEW v AS SELECT name AS who, id FROM emp',
  'CREATE VIEW v (id, who, k) WITH (security_barrier) AS SELECT boss, name, id FROM emp WHERE boss = 1',
  'CREATE VIEW v AS SELECT e.b AS who, e.a, (SELECT count(*) FROM emp) FROM emp e (a, b) ORDER BY 1',
  'CREATE VIEW u AS SELECT boss AS id, id AS boss, name FROM emp; CREATE VIEW v AS SELECT name who, id, boss FROM u',
  'ALTER TABLE emp ALTER name SET NOT NULL, ADD UNIQUE (name); CREATE VIEW v AS SELECT name AS who, boss FROM emp',
  'CREATE VIEW v AS SELECT id, name AS who FROM emp; ALTER TABLE emp RENAME id TO k; ALTER TABLE emp RENAME boss TO id',
  'CREATE TABLE child () INHERITS (emp); CREATE VIEW v AS SELECT id, name AS who FROM ONLY emp',
  'CREATE TEMP VIEW u AS TABLE emp; CREATE TEMP VIEW v AS SELECT id, name AS who FROM u',
];

/** The reason, and whether the option `key` would help. */
const KEYLESS: [setup: string, reason: string, helps: boolean][] = [
  ['CREATE VIEW v AS SELECT name, boss AS id FROM emp', 'does not show a key', true],
  ['CREATE VIEW v AS SELECT name, id / 2 AS id FROM emp', 'does not show a key', true],
  ['ALTER TABLE emp ADD UNIQUE (name); CREATE VIEW v AS SELECT name FROM emp', 'does not show a key', true],
  ['CREATE VIEW u AS SELECT name, boss AS id FROM emp; CREATE VIEW v AS TABLE u', 'does not show a key', true],
  ['CREATE TABLE child () INHERITS (emp); CREATE VIEW v AS TABLE emp', 'children', true],
  [
    `${PASS} CREATE VIEW u AS TABLE emp; CREATE VIEW v AS TABLE u;
     CREATE TRIGGER pass INSTEAD OF UPDATE ON u FOR EACH ROW EXECUTE FUNCTION pass()`,
    'a trigger',
    true,
  ],
  [
    `CREATE VIEW u AS SELECT id, generate_series(1, 2) FROM emp; CREATE VIEW v AS TABLE u;
     CREATE RULE r AS ON UPDATE TO u DO INSTEAD NOTHING`,
    'a rule',
    true,
  ],
  ['CREATE VIEW v AS TABLE emp; CREATE RULE r AS ON UPDATE TO emp DO INSTEAD NOTHING', 'a rule', true],
  ['CREATE VIEW v AS SELECT e.id, m.name FROM emp e, emp m', 'does not support UPDATE', false],
  ['CREATE VIEW v AS SELECT id, generate_series(1, 2) FROM emp', 'does not support UPDATE', false],
];

describe.each(VERSIONS)('views, on PostgreSQL %i', (version) => {
  const { start } = useEditing(version);

  test("one that shows its table's key needs no option, and is written through", async () => {
    const { user } = await start(STAFF);
    for (const setup of KEYED) {
      await user.query(`BEGIN; ${setup}`);
      await meta(user, "EDIT SELECT who FROM v WHERE who = 'Cy'", "SET 1 who = 'new'");
      expect((await meta(user, 'APPLY'))[0][2], setup).toMatch(/^UPDATE \w+\.v SET/);
      expect(await user.rows('SELECT name FROM emp ORDER BY 1'), setup).toEqual([['Ada'], ['Bob'], ['Di'], ['new']]);
      await user.query('META DISCARD; ROLLBACK');
    }
  });

  test('any other is refused with its reason, and with advice only if that helps', async () => {
    const { user } = await start(STAFF);
    for (const [setup, reason, helps] of KEYLESS) {
      await user.query(`BEGIN; ${setup}`);
      const { code, message } = await user.failure('META EDIT v');
      expect([code, message, message.includes('key (')], setup).toEqual([
        '0A000',
        expect.stringContaining(reason),
        helps,
      ]);
      await user.query('ROLLBACK');
    }
  });

  test('one that comes to show another table is not written to', async () => {
    const { user, other } = await start(`${STAFF} CREATE TABLE copy AS TABLE emp;
      CREATE VIEW u AS TABLE emp; CREATE VIEW v AS TABLE u`);
    await meta(user, 'EDIT v', "SET 1 name = 'X'");
    await other.query('CREATE OR REPLACE VIEW u AS TABLE copy');
    expect(await user.failure('META APPLY')).toMatchObject({ code: '40001' });
    expect(await other.rows("SELECT id FROM copy WHERE name = 'X'")).toEqual([]);
  });

  test("the table's computed columns and the view's check hold, for a role that has only the view", async () => {
    const { user, other } = await start(`
      CREATE TABLE t (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, n int, twice int GENERATED ALWAYS AS (n * 2) STORED);
      INSERT INTO t (n) VALUES (1), (2); CREATE VIEW v AS SELECT * FROM t WHERE n > 0 WITH CHECK OPTION`);
    await becomeRole(user, 'ALL ON v');
    await meta(user, 'EDIT v ORDER BY id', 'SET 1 n = 0');
    expect(noticeText(user)).toContain('"twice" is read-only: it is a generated column');
    expect(await user.failure('META APPLY')).toMatchObject({ code: '44000' });
    await meta(user, 'SET 1 n = 5', 'DELETE 2', 'INSERT (n) VALUES (7)', 'APPLY');
    expect(await other.rows('SELECT id, twice FROM t ORDER BY id')).toEqual([
      ['1', '10'],
      ['3', '14'],
    ]);
  });
});
