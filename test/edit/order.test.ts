import { describe, expect, test } from 'vitest';
import { VERSIONS } from '../support/database.js';
import { meta, useEditing } from './support.js';

const ALL = 'SELECT * FROM t ORDER BY id';
const tree = (action = '') =>
  `CREATE TABLE t (id int PRIMARY KEY, v int REFERENCES t ${action}); INSERT INTO t VALUES (1, NULL), (2, 1), (3, 2)`;
const numbered = (constraint: string) =>
  `CREATE TABLE t (id int, v int, list int DEFAULT 1, ${constraint}); INSERT INTO t VALUES (1, 1), (2, 2), (3, 3)`;

describe.each(VERSIONS)('the order of statements, on PostgreSQL %i', (version) => {
  const { start } = useEditing(version);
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
});
