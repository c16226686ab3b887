import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { arrayElements } from '../../src/http/page/array-text.js';
import { compareNumbers } from '../../src/http/page/compare.js';
import { joinDateTime, splitDateTime } from '../../src/http/page/date-time.js';
import { restoreLineBreaks } from '../../src/http/page/line-breaks.js';
import { formatTsv, parseTsv } from '../../src/http/page/tsv.js';
import { useDatabase } from '../support/database.js';
import { fuzzing } from '../support/fuzzing.js';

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
    expect(shuffled.sort(compareNumbers)).toEqual((await client.rows(`${query} ORDER BY n`, [shuffled])).flat());
  });
});

describe('dates and arrays', () => {
  const db = useDatabase(18);

  it.each(['ISO', 'SQL, DMY', 'German', 'Postgres, MDY'])('keeps the fraction and the zone under %s', async (style) => {
    const client = await db.connectDirect();
    await client.query(`SET DateStyle = ${style}; SET TimeZone = 'Europe/Paris'`);
    const parts = splitDateTime((await client.value(`SELECT timestamptz '2026-03-04 10:20:30.123456+01'`)) ?? '');
    for (const [change, expected] of [
      [{ date: '2027-01-02' }, '2027-01-02 10:20:30.123456+01'],
      [{ time: '23:00:00' }, '2026-03-04 23:00:00.123456+01'],
    ] as const) {
      expect(await client.value('SELECT $1::timestamptz = $2', [joinDateTime({ ...parts, ...change }), expected])).toBe(
        't',
      );
    }
  });

  it('reads the elements that the server reads, or none', async () => {
    const client = await db.connectDirect();
    const inner = fc.string({
      unit: fc.constantFrom('a', 'null', ' ', '\u00a0', '"', '""', ',', ',', '\\', '{', '}'),
      maxLength: 6,
    });
    await fc.assert(
      fc.asyncProperty(inner, async (text) => {
        const elements = arrayElements(`{${text}}`);
        fc.pre(elements !== undefined);
        expect(elements).toEqual((await client.rows('SELECT unnest($1::text[])', [`{${text}}`])).flat());
      }),
      fuzzing(150),
    );
    expect(arrayElements('{a,"b \\"c",NULL,"NULL"}')).toEqual(['a', 'b "c', null, 'NULL']);
    for (const text of ['{{1},{2}}', '[0:0]={1}']) expect(arrayElements(text)).toBeUndefined();
  });
});
