import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { comparerFor } from '../../src/http/page/compare.js';
import { restoreLineBreaks } from '../../src/http/page/line-breaks.js';
import { formatTsv, parseTsv } from '../../src/http/page/tsv.js';
import { useDatabase } from '../support/database.js';

const awkwardText = fc.string({ unit: fc.constantFrom('a', ' ', '"', '\t', '\r', '\n', '\\', '😀') });

describe('tab-separated text', () => {
  it.each([
    ['a\tb\r\nc\td\r\n', '[["a","b"],["c","d"]]'],
    ['"two\nlines"\t"a\ttab"\t"say ""hi"""', '[["two\\nlines","a\\ttab","say \\"hi\\""]]'],
    ['\t""\tNULL', '[[null,"","NULL"]]'],
    ['5" disk\t"quoted" words\t"never closed', '[["5\\" disk","\\"quoted\\" words","\\"never closed"]]'],
    ['a\n\n', '[["a"],[null]]'],
  ])('reads %j', (text, table) => {
    expect(parseTsv(text)).toEqual(JSON.parse(table));
  });

  it('reads back whatever it writes', () => {
    const table = fc.array(fc.array(fc.option(awkwardText), { minLength: 1 }), { minLength: 1 });
    fc.assert(fc.property(table, (rows) => void expect(parseTsv(formatTsv(rows))).toEqual(rows)));
  });
});

describe('line breaks', () => {
  it.each([
    ['a\r\nb\nc\rd', 'A\nb\nc\nD', 'A\r\nb\nc\rD'],
    ['a\r\nb', 'a\nnew\nb\n', 'a\r\nnew\r\nb\r\n'],
    ['a\r\nb\nc\r\nd', 'a\nc\nd', 'a\r\nc\r\nd'],
    ['a\r\nb\nc', 'a\nb', 'a\r\nb'],
    ['', 'a\nb', 'a\nb'],
  ])('of %j survive the edit to %j', (original, edited, expected) => {
    expect(restoreLineBreaks(original, edited)).toBe(expected);
  });

  it('all come back in a text that was left alone', () => {
    const unedited = (text: string) => restoreLineBreaks(text, text.replace(/\r\n?/g, '\n'));
    fc.assert(fc.property(awkwardText, (text) => unedited(text) === text));
  });
});

describe('the order of numbers', () => {
  const db = useDatabase(18);

  it.each([
    ['numeric', '9007199254740993 9007199254740992 -9007199254740992 -9007199254740993 10 9 NaN Infinity -Infinity'],
    ['numeric', '0.10000000000000000002 0.10000000000000000001 0.1 2e400 Infinity 1e400 -1e400 -Infinity 1e-400 0'],
    ['double precision', '1e300 NaN -1e-300 2.5 1e15 Infinity 0'],
  ])("is the server's for %s: %s", async (type, numbers) => {
    const client = await db.connectDirect();
    const query = `SELECT n FROM unnest($1::${type}[]) n`;
    const shuffled = (await client.rows(query, [numbers.split(' ')])).flat() as string[];
    expect(shuffled.sort(comparerFor(type))).toEqual((await client.rows(`${query} ORDER BY n`, [shuffled])).flat());
  });
});
