import { describe, expect, test } from 'vitest';
import { VERSIONS } from '../support/database.js';
import { meta, noticeText, useEditing } from './support.js';

const ALL = 'SELECT * FROM t ORDER BY id';
const tree = (action = '') =>
  `CREATE TABLE t (id int PRIMARY KEY, v int REFERENCES t ${action}); INSERT INTO t VALUES (1, NULL), (2, 1), (3, 2)`;
const numbered = (constraint: string) =>
  `CREATE TABLE t (id int, v int, list int DEFAULT 1, ${constraint}); INSERT INTO t VALUES (1, 1), (2, 2), (3, 3)`;

describe.each(VERSIONS)('the order of statements, on PostgreSQL %i', (version) => {
  const { start } = useEditing(version, { setup: 'CREATE EXTENSION citext; CREATE EXTENSION btree_gist' });
  const shift = ['SET 1 v = 2', 'SET 2 v = 3', 'SET 3 v = 4'];

  test.each([
    ['unique values shift', numbered('PRIMARY KEY (id), UNIQUE (v)'), shift, '1:2 2:3 3:4'],
    ['they shift in a list that is not shown', numbered('PRIMARY KEY (id), UNIQUE (list, v)'), shift, '1:2 2:3 3:4'],
    [
      'deferred keys swap',
      numbered('PRIMARY KEY (id) INITIALLY DEFERRED'),
      ['SET 1 id = 2', 'SET 2 id = 1'],
      '1:2 2:1 3:3',
    ],
    ['a child leaves a deleted parent', tree(), ['DELETE 2', 'SET 3 v = 1'], '1: 3:1'],
    ['it leaves before the cascade', tree('ON DELETE CASCADE'), ['DELETE 2', 'SET 3 v = 1'], '1: 3:1'],
    ['a child goes to a new parent', tree(), ['SET 3 v = 9', 'INSERT (id, v) VALUES (9, 1)', 'DELETE 2'], '1: 3:9 9:1'],
  ])('%s, and UNDO reverses it', async (_, setup, commands, expected) => {
    const { user, other } = await start(setup);
    const before = await other.rows(ALL);
    await meta(user, 'EDIT SELECT id, v FROM t ORDER BY id', ...commands, 'APPLY');
    expect(await other.value("SELECT string_agg(concat(id, ':', v), ' ' ORDER BY id) FROM t")).toBe(expected);
    await meta(user, 'UNDO', 'APPLY');
    expect(await other.rows(ALL)).toEqual(before);
  });

  const pair = (type: string, a: string, b: string, constraint: string) =>
    `CREATE TABLE t (id int PRIMARY KEY, v ${type}, owner int DEFAULT 1); INSERT INTO t VALUES (1, ${a}), (2, ${b});
     ${constraint}; CREATE VIEW shown AS TABLE t; CREATE VIEW part AS SELECT id, v FROM t`;
  const unique = (what: string) => `CREATE UNIQUE INDEX ON t ${what}`;
  const flag = pair('bool', 'false', 'true', unique('(owner) WHERE v'));
  const swap = ['SET 1 v = 2', 'SET 2 v = 1'];
  const ring = (action = '') => pair('int', '2', '1', `ALTER TABLE t ADD FOREIGN KEY (v) REFERENCES t ${action}`);
  const takes = (a: string, b: string) => [`SET 1 v = ${a}`, `SET 2 v = ${b}`];
  const stored = (client) => client.value("SELECT string_agg(concat(id, ':', v), ' ' ORDER BY id) FROM t");

  test.each([
    ['a partial index', flag, 't', takes('true', 'false'), '1:t 2:f'],
    ['the same through a view', flag, 'shown', takes('true', 'false'), '1:t 2:f'],
    ['an expression', pair('text', "'a'", "'b'", unique('(lower(v))')), 't', takes("'B'", "'c'"), '1:B 2:c'],
    ['citext', pair('citext', "'a'", "'b'", unique('(v)')), 't', takes("'B'", "'c'"), '1:B 2:c'],
    ['another spelling', pair('numeric', '1.0', '2.0', unique('(v)')), 't', takes('2', '3'), '1:2 2:3'],
    [
      'an exclusion constraint',
      pair('int4range', "'[1,3)'", "'[3,5)'", 'ALTER TABLE t ADD EXCLUDE USING gist (owner WITH =, v WITH &&)'),
      't',
      takes("'[1,4)'", "'[4,5)'"),
      '1:[1,4) 2:[4,5)',
    ],
    ...(version < 18
      ? []
      : [
          [
            'NULLS NOT DISTINCT',
            pair('int', '1', 'NULL', unique('(v) NULLS NOT DISTINCT')),
            't',
            takes('NULL', '2'),
            '1: 2:2',
          ],
          [
            'WITHOUT OVERLAPS',
            pair('int4range', "'[1,3)'", "'[3,5)'", 'ALTER TABLE t ADD UNIQUE (owner, v WITHOUT OVERLAPS)'),
            't',
            takes("'[1,4)'", "'[4,5)'"),
            '1:[1,4) 2:[4,5)',
          ],
        ]),
    ['a deferrable swap', pair('int', '1', '2', 'ALTER TABLE t ADD UNIQUE (v) DEFERRABLE'), 't', swap, '1:2 2:1'],
    [
      'one out of sight',
      pair('int', '1', '2', 'ALTER TABLE t ADD UNIQUE (owner, v) DEFERRABLE'),
      'part',
      swap,
      '1:2 2:1',
    ],
    ['a ring that is deleted', ring(), 't', ['DELETE ALL'], null],
    ['a ring with a cascade', ring('ON DELETE CASCADE'), 't', ['DELETE ALL'], null],
    ['a ring that is inserted', ring(), 't', ['INSERT (id, v) VALUES (3, 4), (4, 3)'], '1:2 2:1 3:4 4:3'],
    ['a key and its reference', ring(), 't', ['SET 1 id = 7', 'SET 2 v = 7'], '2:7 7:2'],
  ])("%s: DIFF's statements work as they are, as do APPLY and UNDO", async (_, setup, from, commands, expected) => {
    const { user, other } = await start(setup);
    const before = await other.rows(ALL);
    const diff = await meta(user, `EDIT SELECT id, v FROM ${from} ORDER BY id`, ...commands, 'DIFF');
    await other.query(`BEGIN; ${diff.map(([, , statement]) => statement).join('\n')}`);
    expect(await stored(other)).toBe(expected);
    await other.query('ROLLBACK');
    user.notices = [];
    expect(await meta(user, 'APPLY')).toEqual(diff);
    expect(user.notices).toHaveLength(1);
    expect(await stored(other)).toBe(expected);
    await meta(user, 'UNDO', 'APPLY');
    expect(await other.rows(ALL)).toEqual(before);
  });

  const checked = (body: string) => `
    CREATE FUNCTION f() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${body}; RETURN NEW; END $$;
    CREATE TRIGGER f BEFORE UPDATE ON t FOR EACH ROW EXECUTE FUNCTION f()`;
  test.each([
    ['a column that the view hides', flag, 'part', takes('true', 'false'), '1:t 2:f'],
    [
      'a generated column',
      pair('int', '1', '2', 'ALTER TABLE t ADD twice int GENERATED ALWAYS AS (v * 2) STORED UNIQUE'),
      't',
      takes('2', '3'),
      '1:2 2:3',
    ],
    [
      'a column that a trigger sets',
      pair('text', "'a'", "'b'", `${unique('(v)')}; ${checked('NEW.v := lower(NEW.v)')}`),
      't',
      takes("'B'", "'c'"),
      '1:b 2:c',
    ],
    [
      'a rule that a trigger enforces',
      pair('bool', 'false', 'true', checked("IF NEW.v AND EXISTS (SELECT FROM t WHERE v) THEN RAISE 'two'; END IF")),
      't',
      takes('true', 'false'),
      '1:t 2:f',
    ],
  ])('%s: the order is found by trying', async (_, setup, from, commands, expected) => {
    const { user, other } = await start(setup);
    const diff = await meta(user, `EDIT SELECT id, v FROM ${from} ORDER BY id`, ...commands, 'DIFF');
    expect(await meta(user, 'APPLY')).toEqual(diff);
    expect(noticeText(user)).toContain('ran in this one: rows 2, 1');
    expect(await stored(other)).toBe(expected);
  });

  test.each(['t', 'part'])('where no order works, the error says what to do: %s', async (from) => {
    const { user, other } = await start(pair('int', '1', '2', unique('(owner, v)')));
    await meta(user, `EDIT SELECT id, v FROM ${from} ORDER BY id`, ...swap);
    expect(await user.failure('META APPLY')).toMatchObject({ code: '23505', hint: expect.stringContaining('spare') });
    expect(await meta(user, "SET 2 v = 'one'", 'DIFF')).toHaveLength(2);
    await meta(user, 'SET 1 v = 3');
    expect(await user.failure('META APPLY')).toMatchObject({
      code: '22P02',
      message: expect.stringContaining('row 2'),
    });
    expect(await stored(other)).toBe('1:1 2:2');
  });
});
