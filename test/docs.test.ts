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
    const database = useDatabase(version, { setup: demo, proxy: { trace: true } });

    it('has examples that run in order, and give the statements that their comments show', async () => {
      const client = await database.connect();
      let given: unknown[] = [];
      for (const statement of statementsOf(text)) {
        // The comments under one statement are at the start of the next.
        const shown = statement.match(/(?<=^-- )(UPDATE|INSERT|DELETE) .*/gm) ?? [];
        expect(given).toEqual(expect.arrayContaining(shown));
        const result = client.query(statement);
        await expect(result, statement).resolves.toBeDefined();
        given = (await result).rows.map((row) => row.statement);
      }
    });
  });
});

const proseOf = (page: string) => page.replace(/^```.*?^```/gms, '');

/** The anchors that GitHub gives a page's headings. */
function anchorsOf(page: string) {
  const headings = [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) => heading.toLowerCase());
  return headings.map((heading) => `#${heading.replace(/[^\w -]/g, '').replaceAll(' ', '-')}`);
}

it.each(pages)('$name links only to files and headings that exist', ({ name, text }) => {
  const targets = [...proseOf(text).matchAll(/\]\((?!https?:)([^)]+)/g)].map(([, target]) => target);
  const broken = targets.filter((target) => {
    const url = new URL(target, new URL(name, root));
    return !existsSync(url) || (url.hash !== '' && !anchorsOf(readFileSync(url, 'utf8')).includes(url.hash));
  });
  expect(broken).toEqual([]);
});

it('the README links to every page', () => {
  const [readme, ...others] = pages;
  expect(others.map(({ name }) => name).filter((name) => !readme.text.includes(`](${name})`))).toEqual([]);
});
