const assert = require('node:assert/strict');

/** Uses each part of pgmeta that loads code or files on demand, which is what a bundle or a test runner can break. */
module.exports = async function useEveryPart(client, httpUrl) {
  const text = async (statement) => JSON.stringify((await client.query(statement)).rows);
  await client.query("CREATE TABLE parts (id int PRIMARY KEY, name text); INSERT INTO parts VALUES (1, '日本')");

  assert.match(await text('\\d parts'), /parts_pkey/);
  assert.match(await text('META DDL parts'), /CREATE TABLE/);
  // Long enough to be parsed on a thread of its own.
  const long = `META SELECT array_sort(ARRAY[2, id]) FROM parts WHERE id NOT IN (${'0, '.repeat(100_000)}0)`;
  assert.match(await text(long), /\[1,2\]/);

  await client.query('META EDIT parts');
  assert.match(await text('META SHOW (format csv)'), /1,1,日本/);
  await client.query('META LOAD (format csv) $1', ['_row,id,name\n1,1,Japan\n']);
  assert.match(await text('META DIFF'), /Japan/);
  const grid = (await client.query('META STATUS')).rows.find(({ name }) => name === 'grid').value;
  assert.match(await (await fetch(grid)).text(), /<html/);
  assert.match(await (await fetch(`${httpUrl}/metrics`)).text(), /pgmeta_/);
  await client.query('META DISCARD');

  await client.query("SET client_encoding = 'SJIS'");
  assert.match(await text("META SELECT format('%I', 'a b')"), /a b/);
};
