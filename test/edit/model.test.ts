import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { VERSIONS } from '../support/database.js';
import { documentOf, load, meta, useEditing } from './support.js';

/** Values in the server's own text form, and few of them, so that rows often look alike. */
const VALUES = {
  int: ['0', '-1', '7'],
  numeric: ['1.0', '1.00', 'NaN'],
  text: ['', 'NULL', "'\\\r\n😀"],
  bool: ['t', 'f'],
  json: ['{"a":1}', '{"a": 1}', 'null'],
  jsonb: ['{"a": 1.50}', '[]', 'null'],
  'text[]': ['{}', '{"a,b",NULL}', '{{a},{b}}'],
  date: ['2024-01-02', 'infinity'],
};

const TABLES = [
  (columns) => `CREATE TABLE t (id int PRIMARY KEY, ${columns})`,
  (columns) => `CREATE TABLE t (id int NOT NULL UNIQUE, ${columns})`,
  (columns) => `CREATE TABLE t (id int, ${columns})`,
  (columns) => `CREATE TABLE t (id int, ${columns}) PARTITION BY HASH (id);
                CREATE TABLE t0 PARTITION OF t FOR VALUES WITH (MODULUS 2, REMAINDER 0);
                CREATE TABLE t1 PARTITION OF t FOR VALUES WITH (MODULUS 2, REMAINDER 1)`,
];

const scenarios = fc.array(fc.constantFrom(...Object.keys(VALUES)), { minLength: 1, maxLength: 4 }).chain((types) => {
  const values = fc.tuple(...types.map((type) => fc.constantFrom(null, ...VALUES[type])));
  const fate = fc.constantFrom('filtered out', 'kept', 'deleted', 'changed', 'changed', 'given a new key');
  return fc.record({
    types: fc.constant(types),
    table: fc.constantFrom(...TABLES),
    rows: fc.array(fc.record({ before: values, after: values, fate }), { maxLength: 8 }),
    added: fc.array(values, { maxLength: 2 }),
    selectsKey: fc.boolean(),
    byDocument: fc.boolean(),
  });
});

describe.each(VERSIONS)('random edits, on PostgreSQL %i', (version) => {
  const { start } = useEditing(version);

  test('leave the table as a model says, and UNDO leaves it as it began', async () => {
    const { user, other } = await start('');
    const contents = () => other.rows('SELECT * FROM t ORDER BY id');

    const property = fc.asyncProperty(scenarios, async ({ types, table, rows, added, selectsKey, byDocument }) => {
      const names = types.map((_, index) => `c${index}`);
      const placeholders = [0, ...names].map((_, index) => `$${index + 1}`);
      const model = new Map(rows.map(({ before }, id) => [id, before]));
      await other.query(`DROP TABLE IF EXISTS t; ${table(names.map((name, index) => `${name} ${types[index]}`))}`);
      for (const [id, values] of model) await other.query(`INSERT INTO t VALUES (${placeholders})`, [id, ...values]);
      const original = await contents();

      const visible = [...rows.entries()].filter(([, { fate }]) => fate !== 'filtered out').reverse();
      const list = selectsKey ? ['id', ...names] : names;
      await user.query(`META EDIT SELECT ${list} FROM t WHERE id = ANY ($1) ORDER BY id DESC`, [
        visible.map(([id]) => id),
      ]);
      let objects = JSON.parse(await documentOf(user));
      expect(await load(user, await documentOf(user))).toEqual([]);

      const fields = (id, values) =>
        Object.fromEntries(list.map((name, at) => [name, (selectsKey ? [id, ...values] : values)[at]]));
      for (const [index, [id, { after, fate }]] of visible.entries()) {
        const _row = index + 1;
        objects[index] = { _row };
        if (fate === 'kept') continue;
        model.delete(id);
        if (fate === 'deleted') {
          objects[index] = undefined;
          await meta(user, `DELETE ${_row}`);
          continue;
        }
        const newId = selectsKey && fate === 'given a new key' ? id + 100 : id;
        model.set(newId, after);
        objects[index] = { _row, ...fields(newId, after) };
        const assignments = list.map((name, at) => `${name} = ${placeholders[at]}`);
        await user.query(`META SET ${_row} ${assignments}`, Object.values(fields(newId, after)));
      }
      for (const [index, values] of (selectsKey ? added : []).entries()) {
        model.set(200 + index, values);
        objects.push(fields(200 + index, values));
        await user.query(`META INSERT (${list}) VALUES (${placeholders})`, [200 + index, ...values]);
      }
      objects = objects.filter(Boolean);
      if (byDocument) await load(user, JSON.stringify(objects));

      const applied = await meta(user, 'APPLY');
      const expected = [...model].sort(([a], [b]) => a - b).map(([id, values]) => [String(id), ...values]);
      expect(await contents()).toEqual(expected);
      if (applied.length > 0) await meta(user, 'UNDO', 'APPLY');
      expect(await contents()).toEqual(original);
    });
    await fc.assert(property, { seed: 1, numRuns: 40 });
  });
});
