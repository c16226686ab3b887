import fc from 'fast-check';
import { beforeAll, describe, expect, it } from 'vitest';
import { Analyser } from '../../src/meta/analyser.js';
import { TagSniffer } from '../../src/meta/sniff.js';
import { survey } from '../../src/meta/survey.js';
import { findTags } from '../../src/meta/tags.js';
import { loadParser, tokenize } from '../../src/sql/parser.js';
import { Sql } from '../../src/sql/text.js';
import { UTF8 } from '../../src/wire/encoding.js';
import { PgError } from '../../src/wire/error.js';
import { fuzzing } from '../support/fuzzing.js';

beforeAll(loadParser);

const sniffer = new TagSniffer('meta');
const sniffs = (text: string) => sniffer.find(Buffer.from(text), 0, Buffer.byteLength(text)) !== -1;
const pieces = (text: string) =>
  findTags(Sql.fromUser(text), tokenize(text) ?? [], 'meta').map(
    ({ spelling, source }) => `${spelling}: ${source.text.replace(/\s+/g, ' ').trim()}`,
  );

describe('finding tags', () => {
  it.each([
    ['mEtA SELECT 1', ['word: SELECT 1']],
    ['-- note\n/* other */ META\tDIFF;', ['word: -- note /* other */ DIFF']],
    ['/*META*/SELECT 1', ['bare: SELECT 1']],
    ['/* app=x */ /* meta: edit (format json) */ TABLE t', ['command: edit (format json) /* app=x */ TABLE t']],
    ['TABLE t /* meta : json */ /* app=x */;', ['command: json TABLE t /* app=x */']],
    ['/* meta: diff */', ['command: diff']],
    ["SELECT 'é;'; META HELP; SELECT 2 /* meta */", ["untagged: SELECT 'é;'", 'word: HELP', 'bare: SELECT 2']],
  ])('in %j', (text, expected) => {
    expect(sniffs(text)).toBe(true);
    expect(pieces(text)).toEqual(expected);
  });

  it.each([
    'SELECT 1 /* meta */ + 2',
    '/* meta information */ SELECT 1',
    '/* /* meta */ */ SELECT 1',
    '-- meta\nSELECT 1',
    'SELECT $a$; meta help$a$',
    'CREATE RULE r AS ON INSERT TO t DO (SELECT 1; /* meta */ SELECT 2)',
    'CREATE OR REPLACE PROCEDURE p() BEGIN ATOMIC SELECT CASE WHEN true THEN 1 END; /* meta */ SELECT 2; END',
  ])('sees none in %j', (text) => {
    expect(pieces(text)).toEqual([expect.stringMatching(/^untagged/)]);
  });

  it.each([
    'SELECT metadata, t.meta, meta FROM t',
    "/* metadata */ SELECT 1 /* app='x' */",
    'SELECT a,\n  meta\nFROM t',
  ])('rules out %j without the lexer', (text) => expect(sniffs(text)).toBe(false));
});

describe('with random text', () => {
  const fragment = fc.constantFrom(
    ...[
      'meta',
      'META ',
      ' meta ',
      '/* meta */',
      '/* meta: ',
      'metadata',
      '/*',
      '*/',
      '--',
      '\n',
      '\r',
      '\f',
      '\v',
      '\x01',
    ],
    ...[';', ' ', ':', "'", "E'\\", '"', '$$', '$1', '(', ')', ',', '=', '..', '1', 'é', '😀', ' x ', "'x'"],
    ...'help status explain json sql edit set insert delete revert show load diff apply undo'
      .split(' ')
      .map((word) => `${word} `),
    ...'select from values format json expanded key table all null default array_sort'
      .split(' ')
      .map((word) => `${word} `),
  );
  const text = fc.array(fragment, { maxLength: 12, size: 'max' }).map((parts) => parts.join(''));

  it('the byte test misses no tag that the lexer finds', () => {
    const property = fc.property(text, (sql) => {
      if (!sniffs(sql)) expect(pieces(sql).filter((piece) => !piece.startsWith('untagged'))).toEqual([]);
    });
    fc.assert(property, fuzzing(5000));
  });

  it('nor does the survey', () => {
    const fragment = fc.constantFrom(
      ...["'", "'", "E'", "e'", '\\', '"', '$$', '$a$', 'a', '1', '/*', '*/', '--', '\n', ';', ' meta ', '/* meta */'],
    );
    const property = fc.property(
      fc.array(fragment, { maxLength: 14, size: 'max' }),
      fc.boolean(),
      (parts, standardStrings) => {
        const sql = parts.join('');
        if (survey(sql, 'meta', standardStrings).tag !== 'none') return;
        const tokens = tokenize(sql, standardStrings) ?? [];
        // A backslash outside quotes is a syntax error, whatever else the text holds.
        if (tokens.some(({ text }) => /^[\w$]*\\/.test(text))) return;
        const found = findTags(Sql.fromUser(sql), tokens, 'meta');
        expect(found.filter(({ spelling }) => spelling !== 'untagged')).toEqual([]);
      },
    );
    fc.assert(property, fuzzing(10_000));
    const lookalikes = `SELECT E'\\'; meta', "; meta" /* meta */, $a$; meta$a$ -- ;\n meta`;
    expect(survey(lookalikes, 'meta', true).tag).toBe('none');
  });

  it('the grammar gives a plan, or an error that points into the text', () => {
    const analyser = new Analyser('meta', { maxBytes: 1000, maxEditRows: 1000 });
    const property = fc.property(fc.constantFrom('', 'META '), text, fc.boolean(), (tag, rest, standardStrings) => {
      const sql = tag + rest;
      try {
        analyser.analyse(Buffer.from(sql), { encoding: UTF8, standardStrings });
      } catch (error) {
        if (!(error instanceof PgError)) throw error;
        expect(error.details.position ?? 0).toBeLessThanOrEqual(sql.length);
      }
    });
    fc.assert(property, fuzzing(5000));
  });
});
