import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { loadParser, tokenize } from '../src/sql/parser.js';
import { useDatabase, VERSIONS } from './support/database.js';

const root = new URL('../', import.meta.url);
const pages = ['README.md', ...readdirSync(new URL('docs', root)).map((name) => `docs/${name}`)]
  .filter((name) => name.endsWith('.md'))
  .map((name) => ({ name, text: readFileSync(new URL(name, root), 'utf8') }));

await loadParser();

/** The statements of a page's `sql` blocks, each to be sent alone, as psql would. */
function statementsOf(page: string) {
  return [...page.matchAll(/^```sql\n(.*?)^```/gms)].flatMap(([, block]) => {
    const ends = (tokenize(block) ?? []).filter(({ text }) => text === ';').map(({ end }) => end);
    return [0, ...ends].map((start, index) => block.slice(start, ends[index]));
  });
}

describe.each(VERSIONS)('on PostgreSQL %i', (version) => {
  describe.each(pages.filter(({ text }) => text.includes('```sql')))('$name', ({ name, text }) => {
    // The README's examples are for the demo's tables. Every other page creates its own.
    const setup = name === 'README.md' ? readFileSync(new URL('config/demo.sql', root), 'utf8') : undefined;
    const database = useDatabase(version, { setup });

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
