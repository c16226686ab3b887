import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { urlOf, useDatabase } from '../support/database.js';
import { need, run } from '../support/programs.js';

const setup = readFileSync(new URL('../../config/demo.sql', import.meta.url), 'utf8');
const database = useDatabase(14, { setup, proxy: { trace: true } });

it('has examples that run in order on the demo', async () => {
  const client = await database.connect();
  const { rows } = await client.query('META HELP');
  for (const { example } of rows) await expect(client.query(example), example).resolves.toBeDefined();
});

it('lists each use in one piece', async () => {
  const { rows } = await (await database.connect()).query('META HELP');
  const uses = rows.map(({ summary }) => summary.match(/^(\w+): /)[1]);
  expect(uses.filter((use, index) => use !== uses[index - 1])).toEqual([...new Set(uses)]);
});

it('fits 120 columns in psql, as a list and for each name', async (context) => {
  const { rows } = await (await database.connect()).query('META HELP');
  const input = ['META HELP;', ...rows.map(({ name }) => `META HELP ${name};`)].join('\n');
  const { stdout, stderr } = await run(need(context, 'psql'), ['-X', urlOf(database.proxied)], { input });
  expect(stderr).toBe('');
  expect(stdout.match(/^\(1 row\)$/gm)).toHaveLength(rows.length);
  expect(stdout.split('\n').filter(({ length }) => length > 120)).toEqual([]);
});

it.each([
  ['META SHOW TABLES', 'META HELP SHOW'],
  ['META DDL SCHEMA public', 'META HELP DDL'],
  ['META COMMIT', 'META APPLY'],
  ['META DESC orders', 'META DESCRIBE'],
])('leads from %s to %s', async (mistake, way) => {
  const client = await database.connect();
  expect(await client.failure(mistake)).toMatchObject({ code: '42601', hint: expect.stringContaining(way) });
});

it.each(['EDIT', 'SHOW', 'LOAD', 'APPLY', 'JSON', 'SQL', 'TRACE'])('gives every option that %s takes', async (name) => {
  const client = await database.connect();
  const { hint } = await client.failure(`META ${name} (zzzzzzzz)`);
  const options = hint.split(': ')[1].match(/\w+/g);
  const [{ summary }] = (await client.query(`META HELP ${name}`)).rows;
  expect(summary.match(/\w+/g)).toEqual(expect.arrayContaining(options));
});
