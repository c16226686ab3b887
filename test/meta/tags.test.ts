import fc from 'fast-check';
import { beforeAll, describe, expect, it } from 'vitest';
import { Analyser } from '../../src/meta/analyser.js';
import { isMissing } from '../../src/meta/calls.js';
import { type Outline, outlineStatements } from '../../src/meta/outline.js';
import { pieceOf } from '../../src/meta/tags.js';
import { Budget } from '../../src/sql/budget.js';
import { loadParser } from '../../src/sql/parser.js';
import { Sql } from '../../src/sql/text.js';
import { finish } from '../../src/sql/work.js';
import { UTF8 } from '../../src/wire/encoding.js';
import { PgError } from '../../src/wire/error.js';
import { fuzzing } from '../support/fuzzing.js';

beforeAll(loadParser);

const limits = { maxBytes: 1000, maxEditRows: 1000, maxMemory: 1e9 };
const analyser = new Analyser({ ...limits, tag: 'meta', functions: 'always' });

function sniffs(text: string, serverVersion = 14) {
  const bytes = Buffer.from(text);
  return analyser.byteTest({ serverVersion })(bytes, 0, bytes.length, 0, bytes.length);
}

function outlines(text: string) {
  const all: Outline[] = [];
  finish(outlineStatements(text, 'meta', true, { found: (outline) => void all.push(outline) }));
  return all;
}

const pieces = (text: string) =>
  outlines(text)
    .map((outline) => pieceOf(Sql.fromUser(text), outline))
    .map(({ spelling, source }) => `${spelling}: ${source.text.replace(/\s+/g, ' ').trim()}`);

describe('finding tags', () => {
  it.each([
    ['mEtA SELECT 1', ['command: SELECT 1']],
    ['-- note\n/* other */ META\tDIFF;', ['command: -- note /* other */ DIFF']],
    ['/*META*/SELECT 1', ['plain: SELECT 1']],
    ['/* app=x */ /* meta: edit (format json) */ TABLE t', ['command: edit (format json) /* app=x */ TABLE t']],
    ['TABLE t /* meta : json */ /* app=x */;', ['command: json TABLE t /* app=x */']],
    ['/* meta: diff */', ['command: diff']],
    ["SELECT 'é;'; META HELP; SELECT 2 /* meta */", ["untagged: SELECT 'é;'", 'command: HELP', 'plain: SELECT 2']],
    ['SELECT 1 /* meta */ + 2', ['plain: SELECT 1 /* meta */ + 2']],
    [
      '/* meta */ SELECT /* meta */ 1 /* meta: json */ /* meta */',
      ['command: json /* meta */ SELECT /* meta */ 1 /* meta */'],
    ],
    ['/* meta */ META DIFF', ['command: /* meta */ DIFF']],
    ['CREATE RULE r AS ON INSERT TO t DO (TABLE a; /* meta */ TABLE b)', [expect.stringMatching(/^plain/)]],
    ['SELECT 1; \\dt; -- why\n \\l', ['untagged: SELECT 1', 'command: \\dt', 'command: -- why \\l']],
    [`${' '.repeat(5000)}/*${' '.repeat(5000)}meta${' '.repeat(5000)}*/ TABLE t`, ['plain: TABLE t']],
  ])('in %j', (text, expected) => {
    expect(sniffs(text)).toBe(true);
    expect(pieces(text)).toEqual(expected);
  });

  it.each([
    'SELECT 1 /* meta: json */ + 2',
    '/* meta information */ SELECT 1',
    '/* /* meta */ */ SELECT 1',
    '-- meta\nSELECT 1',
    'SELECT $a$; meta help$a$',
    'SELECT 1 \\gset',
    `SELECT E'\\'; meta', "; meta", '; \\dt' -- ;\n meta`,
    'CREATE OR REPLACE PROCEDURE p() BEGIN ATOMIC SELECT CASE WHEN true THEN 1 END; /* meta */ SELECT 2; END',
  ])('sees none in %j', (text) => {
    expect(pieces(text)).toEqual([expect.stringMatching(/^untagged/)]);
  });

  it.each([
    'SELECT metadata, t.meta, meta FROM t',
    "/* metadata */ SELECT 1 /* app='x' */",
    'SELECT a,\n  meta\nFROM t',
    "SELECT E'a\\n', '\\x00', count(*), format('%s', array_sort) FROM t",
  ])('rules out %j without the lexer', (text) => expect(sniffs(text)).toBe(false));

  it('rules out a call where the server has the function', () => {
    expect([14, 18].map((version) => sniffs('SELECT array_sort(a)', version))).toEqual([true, false]);
  });
});

describe('with random text', () => {
  const words = (list: string) => list.split(' ').map((word) => `${word} `);
  const fragment = fc.constantFrom(
    ...['meta', 'META ', ' meta ', '/* meta */', '/* meta: ', 'metadata', '/*', '*/', '--', '\n', '\r', '\f', '\v'],
    ...['\x01', ';', ' ', ':', "'", "E'\\", '"', '$$', '$1', '(', ')', ',', '=', '..', '1', 'é', '😀', ' x ', "'x'"],
    ...['\\', '\\dt', 'array_sort', 'UUIDV7', '"uuidv4"'],
    ...words('help status explain json sql edit set insert delete revert show load diff apply undo'),
    ...words('select from values format json expanded key table all null default'),
  );
  const text = fc.array(fragment, { maxLength: 12, size: 'max' }).map((parts) => parts.join(''));

  it('the byte test misses nothing that the lexer finds', () => {
    const matters = ({ isTagged, misplaced, calls }: Outline) =>
      isTagged || misplaced || calls.some((name) => isMissing(name, 14));
    const property = fc.property(text, (sql) => {
      if (!sniffs(sql)) expect(outlines(sql).filter(matters)).toEqual([]);
    });
    fc.assert(property, fuzzing(10_000));
  });

  it('the grammar gives a plan, or an error that points into the text', async () => {
    const property = fc.asyncProperty(
      fc.constantFrom('', 'META '),
      text,
      fc.boolean(),
      async (tag, rest, standardStrings) => {
        const sql = tag + rest;
        const workspace = { memory: new Budget(limits).open(), breathe: async () => {}, serverVersion: 14 };
        try {
          await analyser.analyse(Buffer.from(sql), { encoding: UTF8, standardStrings }, workspace);
        } catch (error) {
          if (!(error instanceof PgError)) throw error;
          expect(error.details.position ?? 0).toBeLessThanOrEqual(sql.length);
        }
      },
    );
    await fc.assert(property, fuzzing(5000));
  });
});
