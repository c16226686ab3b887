import { describe, expect, test } from 'vitest';
import { connect } from '../support/database.js';
import { meta, useEditing } from './support.js';

const ROWS = `CREATE TABLE t AS SELECT id, repeat('x', 1000) AS body FROM generate_series(1, 2000) id;
              ALTER TABLE t ADD PRIMARY KEY (id);`;

describe("an edit's share of the memory", () => {
  const { database, start } = useEditing(18, { proxy: { maxMemory: 6_000_000, maxEditRows: 3000 } });

  test('edits are counted together, and give their share back when they end', async () => {
    const { user, schema } = await start(ROWS);
    const [second, third] = await Promise.all([connect(database.proxied), connect(database.proxied)]);
    const open = `EDIT TABLE ${schema}.t`;
    await meta(user, open, 'DELETE 1');
    await meta(second, open);
    expect(await third.failure(`META ${open}`)).toMatchObject({
      code: '53200',
      hint: expect.stringContaining('--max-memory'),
    });
    expect(await meta(user, 'DIFF')).toHaveLength(1);
    await meta(user, 'DISCARD');
    await meta(third, open, 'DISCARD');
    await meta(second, 'DISCARD');
  });

  test('what does not fit is refused, and what was staged stays', async () => {
    const { user } = await start(ROWS);
    const diff = await meta(user, 'EDIT TABLE t', 'SET 1 body = NULL', 'DIFF');
    for (const [code, command, value] of [
      ['53200', 'SET ALL body = $1', 'y'.repeat(100_000)],
      ['53200', "SET ALL body = repeat('y', 3000)"],
      ['53200', 'SET ALL body = upper(body)'],
      ['53200', 'LOAD $1', `[{"body": [${'0,'.repeat(100_000)}0]}]`],
      ['53200', 'LOAD (format csv) $1', `_row,body\n1${','.repeat(200_000)}`],
      ['54000', 'LOAD (append) $1', `[${'{},'.repeat(100_000)}{}]`],
      ['54000', 'LOAD (format csv, append) $1', `id${'\n0'.repeat(100_000)}`],
      ['54000', 'INSERT (id) SELECT generate_series(1, 1000000000)'],
      ['54000', 'DUPLICATE ALL'],
    ]) {
      expect((await user.failure(`META ${command}`, value ? [value] : [])).code, command).toBe(code);
    }
    expect(await meta(user, 'DIFF')).toEqual(diff);
    expect((await user.query(`META DELETE ${Array(1000).fill('1..2000')}`)).rowCount).toBe(2000);
    await meta(user, 'DISCARD');
  });

  test('a document that does not fit is refused, and the edit stays', async () => {
    const { user } = await start(`CREATE TABLE t AS SELECT repeat(chr(1), 500) AS body FROM generate_series(1, 2000)`);
    await meta(user, 'EDIT TABLE t');
    expect(await user.failure('META SHOW (format json)')).toMatchObject({ code: '53200' });
    expect(await meta(user, 'SHOW (format json) 1')).toHaveLength(3);
  });
});
