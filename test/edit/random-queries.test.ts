import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { fuzzing } from '../support/fuzzing.js';
import { meta, useEditing } from './support.js';

/** Each relation has the columns id, link and tag. Rows that a query may merge have the same tag. */
const SETUP = `
  CREATE TABLE a (id int PRIMARY KEY, link int, tag text);
  CREATE TABLE b (id int PRIMARY KEY REFERENCES a, link int UNIQUE, tag text);
  CREATE TABLE p (id int PRIMARY KEY, link int, tag text); CREATE TABLE child () INHERITS (p);
  CREATE TABLE heap (id int, link int, tag text);
  CREATE VIEW v (link, id, tag) AS SELECT id, link, tag FROM a;
  INSERT INTO a VALUES (1, 2, 'a1'), (2, 1, 'a2'), (3, 1, 'a2');
  INSERT INTO b VALUES (1, NULL, 'b1'), (2, NULL, 'b1'), (3, 1, 'b3');
  INSERT INTO p VALUES (1, 1, 'p1'), (2, 1, 'p2'); INSERT INTO child VALUES (1, 1, 'p1');
  INSERT INTO heap VALUES (1, 1, 'h1'), (1, 1, 'h1')`;

const COLUMNS = ['id', 'link', 'tag'];
const TAGS = ['a', 'b', 'p', 'heap'].map((table) => `SELECT tag FROM ${table}`).join(' UNION ALL ');

const { query } = fc.letrec<{ query: string; item: string }>((tie) => ({
  item: fc.oneof(
    { maxDepth: 2 },
    fc.constantFrom('a', 'b', 'p', 'ONLY p', 'heap', 'v'),
    tie('query').map((inner) => `(${inner})`),
  ),
  query: fc
    .record({
      items: fc.tuple(tie('item'), tie('item')),
      join: fc.constantFrom('', 'JOIN', 'LEFT JOIN', 'RIGHT JOIN'),
      condition: fc.constantFrom('USING (id)', 'USING (link)', 'ON x.link = y.id'),
      sides: fc.array(fc.constantFrom('x', 'y'), { minLength: 3, maxLength: 3 }),
      clause: fc.constantFrom('', 'DISTINCT', 'names', 'positions', 'star'),
    })
    .map(({ items, join, condition, sides, clause }) => {
      const name = (column: string, index: number) =>
        join && condition === `USING (${column})` ? column : `${join ? sides[index] : 'x'}.${column}`;
      const list = COLUMNS.map(name).join(', ');
      const from = `${items[0]} x${join && ` ${join} ${items[1]} y ${condition}`}`;
      if (clause === 'star') return `SELECT DISTINCT x.* FROM ${from}`;
      const groups = { names: ` GROUP BY ${list}`, positions: ' GROUP BY 1, 2, 3' }[clause] ?? '';
      return `SELECT ${clause === 'DISTINCT' ? clause : ''} ${list} FROM ${from}${groups}`;
    }),
}));

describe('random queries', () => {
  const { start } = useEditing(18);

  test('show the same rows as a SELECT, and a cell that can be set stands for one row of a table', async () => {
    const { user } = await start(SETUP);
    let written = 0;
    const check = async (inner: string) => {
      const text = `SELECT tag FROM (${inner}) q ORDER BY tag, id, link`;
      const before = await user.rows(text);
      await user.query('BEGIN');
      try {
        const shown = await meta(user, `EDIT ${text}`);
        expect(shown.map((row) => row.slice(1))).toEqual(before);
        if (before.length === 0) return;
        await meta(user, "SET 1 tag = tag || '!'", 'APPLY');
        expect(await user.rows(`SELECT * FROM (${TAGS}) t WHERE tag LIKE '%!'`)).toEqual([[`${before[0][0]}!`]]);
        // Had the row stood for several, it would have split now. So may a group of the same table on a join's other side.
        const tables = inner.replaceAll(' v ', ' a ').match(/\b(a|b|p|heap)\b/g) ?? [];
        if (new Set(tables).size === tables.length) expect(await user.rows(text)).toHaveLength(before.length);
        written++;
      } catch (error) {
        if (error.code !== '0A000') throw error;
      } finally {
        await user.query('ROLLBACK');
        await meta(user, 'DISCARD');
      }
    };
    await fc.assert(fc.asyncProperty(query, check), fuzzing(40));
    expect(written).toBeGreaterThan(10);
  });
});
