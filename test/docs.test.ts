import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { tokensOf } from '../src/sql/cursor.js';
import { Sql } from '../src/sql/text.js';
import { useDatabase, VERSIONS } from './support/database.js';

const root = new URL('../', import.meta.url);
const pages = ['README.md', ...readdirSync(new URL('docs', root)).map((name) => `docs/${name}`)]
  .filter((name) => name.endsWith('.md'))
  .map((name) => ({ name, text: readFileSync(new URL(name, root), 'utf8') }));

const demo = readFileSync(new URL('config/demo.sql', root), 'utf8');
const tablesOf = (text: string) => [...text.matchAll(/^CREATE TABLE (\w+)/gm)].map(([, table]) => table);

/** The statements of a page's `sql` blocks, each to be sent alone, as psql would. */
function statementsOf(page: string) {
  return [...page.matchAll(/^```sql\n(.*?)^```/gms)].flatMap(([, block]) => {
    const ends = tokensOf(Sql.from(block))
      .filter(({ text }) => text === ';')
      .map(({ end }) => end);
    return [0, ...ends].map((start, index) => block.slice(start, ends[index]));
  });
}

describe.each(VERSIONS)('on PostgreSQL %i', (version) => {
  describe.each(pages.filter(({ text }) => text.includes('```sql')))('$name', ({ text }) => {
    // A page's examples are for the demo's tables, unless it creates one of those itself.
    const setup = tablesOf(text).some((table) => tablesOf(demo).includes(table)) ? undefined : demo;
    const database = useDatabase(version, { setup, proxy: { trace: true } });

    it('has examples that run in order', async () => {
      const client = await database.connect();
      for (const statement of statementsOf(text))
        await expect(client.query(statement), statement).resolves.toBeDefined();
    });
  });
});

it.each(pages)('$name links only to files that exist', ({ name, text }) => {
  const targets = [...text.matchAll(/\]\((?!https?:|#)([^)#]+)/g)].map(([, target]) => target);
  expect(targets.filter((target) => !existsSync(new URL(target, new URL(name, root))))).toEqual([]);
});
