import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { VERSIONS } from '../support/database.js';
import { fuzzing } from '../support/fuzzing.js';
import { meta, noticeText, useEditing } from './support.js';

/** Few values for each column, so that they often collide. */
const VALUES = {
  parent: [null, '1', '2', '3', '4', '5'],
  flag: ['t', 'f'],
  email: [null, 'a', 'A', 'b', 'B', 'c', 'd'],
  span: [null, '[1,3)', '[2,4)', '[3,5)', '[5,7)'],
  n: [null, '1', '1.0', '2', '2.00', '3', '4'],
};
const ODD_TYPES = {
  json: ['{"a":1}', '{"a": 1}'],
  xml: ['<?xml version="1.0"?>\n\n<a/>', '<b/>'],
  point: ['(0.1,1)', '(0.10000000000000002,1)'],
  interval: ['1 day', '24:00:00'],
  'timestamptz[]': ['{"2024-01-01 00:00:00+00"}', '{}'],
};
const COLUMNS = [...Object.keys(VALUES), 'odd'];

const trigger = (name: string, when: string, body: string) => `
  CREATE FUNCTION ${name}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${body}; RETURN NEW; END $$;
  CREATE TRIGGER ${name} ${when} ON t FOR EACH ROW EXECUTE FUNCTION ${name}()`;

const FEATURES = [
  'CREATE UNIQUE INDEX ON t (owner) WHERE flag',
  'CREATE UNIQUE INDEX ON t (lower(email))',
  'ALTER TABLE t ADD EXCLUDE USING gist (span WITH &&)',
  'ALTER TABLE t ADD UNIQUE (n) DEFERRABLE',
  trigger('lowers', 'BEFORE INSERT OR UPDATE', 'NEW.email := lower(NEW.email)'),
  trigger('counts', 'AFTER INSERT OR DELETE', 'UPDATE t SET total = (SELECT count(*) FROM t)'),
  'ALTER TABLE t ENABLE ROW LEVEL SECURITY; CREATE POLICY own ON t USING (owner = 1)',
];

const cells = fc.record({
  ...Object.fromEntries(Object.entries(VALUES).map(([name, values]) => [name, fc.constantFrom(...values)])),
  odd: fc.nat(1),
});
const scenarios = fc.record({
  odd: fc.constantFrom(...Object.keys(ODD_TYPES)),
  features: fc.subarray(FEATURES),
  onDelete: fc.constantFrom('NO ACTION', 'RESTRICT', 'CASCADE', 'CASCADE', 'SET NULL'),
  from: fc.constantFrom('t', 't', 'shown'),
  rows: fc.array(cells, { minLength: 6, maxLength: 6 }),
  steps: fc.array(
    fc.record({
      id: fc.integer({ min: 1, max: 7 }),
      deletes: fc.constantFrom(false, false, true),
      columns: fc.subarray(COLUMNS, { minLength: 1, maxLength: 3 }),
      cells,
      /** Takes the values that the row of the step before has given up. */
      inherits: fc.boolean(),
    }),
    { minLength: 4, maxLength: 8 },
  ),
});

describe.each(VERSIONS)('random schemas and changes, on PostgreSQL %i', (version) => {
  const { start } = useEditing(version);

  test('APPLY does what plain statements do, UNDO reverses it, and a concurrent change is caught', async () => {
    const { user, other, schema } = await start('');
    await other.query(
      `CREATE ROLE ${schema}; ALTER DEFAULT PRIVILEGES IN SCHEMA ${schema} GRANT ALL ON TABLES TO ${schema}`,
    );
    await user.query(`SET ROLE ${schema}`);
    const contents = () => other.rows(`SELECT id, ${COLUMNS.map((name) => `${name}::text`)}, total FROM t ORDER BY id`);
    const ids = async () => (await other.rows('SELECT id FROM t ORDER BY id')).map(([id]) => Number(id));
    const succeeds = (text: string, values: unknown[]) =>
      other
        .query('SAVEPOINT s')
        .then(() => other.query(text, values))
        .then(
          () => true,
          () => other.query('ROLLBACK TO s').then(() => false),
        );

    const property = fc.asyncProperty(scenarios, async ({ odd, features, onDelete, from, rows, steps }) => {
      const valuesOf = (given, names: string[]) =>
        names.map((name) => (name === 'odd' ? ODD_TYPES[odd][given.odd] : given[name]));
      const counts = features.some((feature) => feature.includes('counts'));
      const places = (names: string[]) => names.map((_, index) => `$${index + 1}`);
      const insertion = (id: number, names: string[]) => `(id, ${names}) VALUES (${id}, ${places(names)})`;
      await other.query(`
        BEGIN; DROP TABLE IF EXISTS t CASCADE; DROP FUNCTION IF EXISTS lowers, counts;
        CREATE TABLE t (id int PRIMARY KEY, parent int REFERENCES t ON DELETE ${onDelete}, flag bool, email text,
                        span int4range, n numeric, odd ${odd}, owner int DEFAULT 1, total int);
        CREATE VIEW shown AS TABLE t; ${features.join(';')}`);
      for (const [index, row] of rows.entries()) {
        await other.query(`INSERT INTO t (id) VALUES (${index + 1})`);
        await other.query(`COMMIT; BEGIN`);
        for (const name of COLUMNS)
          await succeeds(`UPDATE t SET ${name} = $1 WHERE id = ${index + 1}`, valuesOf(row, [name]));
      }
      await other.query('COMMIT');
      const original = await contents();
      // What a trigger counts is shown only where the rows can be followed through it.
      await meta(
        user,
        'DISCARD',
        `EDIT SELECT id, ${COLUMNS}${from === 't' ? ', total' : ''} FROM ${from} ORDER BY id`,
      );

      // The statements that work, each on a row of its own, are the reference. The edit gets them in no order.
      const staged: { id: number; deletes: boolean; columns: string[]; command: string; values: unknown[] }[] = [];
      await other.query('BEGIN');
      for (const { id, deletes, columns: picked, cells: given, inherits } of steps) {
        const last = staged.at(-1);
        const heir = inherits && last && last.id <= rows.length;
        const columns = heir ? last.columns : picked;
        const vacated = (name: string) => original[last.id - 1][COLUMNS.indexOf(name) + 1];
        const values = deletes ? [] : heir ? columns.map(vacated) : valuesOf(given, columns);
        const isNew = id > rows.length;
        if (staged.some((step) => step.id === id) || (isNew ? deletes : !(await ids()).includes(id))) continue;
        const list = columns.map((name, index) => `${name} = $${index + 1}`);
        const [plain, command] = deletes
          ? [`DELETE FROM t WHERE id = ${id}`, `DELETE ${id}`]
          : isNew
            ? [`INSERT INTO t ${insertion(id, columns)}`, `INSERT ${insertion(id, columns)}`]
            : [`UPDATE t SET ${list} WHERE id = ${id}`, `SET ${id} ${list}`];
        const [before, cascades] = [await contents(), deletes && ['CASCADE', 'SET NULL'].includes(onDelete)];
        // What a cascade does to a row that was written before it depends on the order, which the edit is not told.
        const referred = before.some(([own, parent]) => parent === String(id) && own !== parent);
        if (cascades && referred && staged.some((step) => !step.deletes)) continue;
        // Halfway through a cascade, the server may refuse that trigger's update of a row whose parent has gone.
        if (onDelete === 'CASCADE' && cascades && referred && counts) continue;
        if (await succeeds(plain, values)) staged.push({ id, deletes, columns, command, values });
      }
      const expected = await contents();
      await other.query('ROLLBACK');
      for (const { command, values } of staged) await user.query(`META ${command}`, values);
      user.notices.length = 0;
      const diff = await meta(user, 'DIFF');
      if (diff.length === 0) return;
      const foretold = noticeText(user);
      const deleted = staged.flatMap(({ id, deletes }) => (deletes ? String(id) : []));
      const reached = original.filter(([id, parent]) => {
        const now = expected.find(([own]) => own === id);
        const repointed = staged.some((step) => String(step.id) === id && step.columns.includes('parent'));
        return !deleted.includes(id) && (!now || (now[1] !== parent && !repointed));
      });
      if (reached.length === 0) expect(foretold).not.toContain('a cascade will');
      else if (!features.some((feature) => feature.includes('SECURITY')))
        expect(foretold).toMatch(new RegExp(`a cascade will .*\\b${reached.length} rows? of`));

      const victim = staged.find(({ id, deletes }) => deletes && id <= rows.length);
      if (victim) {
        const change = `UPDATE t SET odd = $1 WHERE id = ${victim.id}`;
        const held = original[victim.id - 1][COLUMNS.length];
        await other.query(change, [null]);
        expect(await user.failure('META APPLY')).toMatchObject({ code: '40001' });
        await other.query(change, [held]);
      }

      const applied = await meta(user, 'APPLY').catch((error) => {
        // Behind a view, a row that a trigger has touched cannot be told from one that reads the same.
        if (error.code === '0A000' && from === 'shown' && (counts || features.some((one) => one.includes('lowers'))))
          return undefined;
        throw error;
      });
      expect(await contents()).toEqual(applied ? expected : original);
      if (!applied || (counts && from === 'shown')) return;
      expect(applied).toEqual(diff);
      if (reached.length > 0) return void expect(foretold).toContain('UNDO does not reverse');
      await meta(user, 'UNDO', 'APPLY');
      expect(await contents()).toEqual(original);
    });
    await fc.assert(property, { ...fuzzing(25), endOnFailure: true });
  });
});
