import fc from 'fast-check';
import { loadModule, type ScanToken, scanSync } from 'libpg-query';
import { beforeAll, expect, it } from 'vitest';
import { tokensOf } from '../../src/sql/cursor.js';
import { lex } from '../../src/sql/lexer.js';
import { Sql } from '../../src/sql/text.js';
import { finish } from '../../src/sql/work.js';
import { useDatabase } from '../support/database.js';
import { fuzzing } from '../support/fuzzing.js';

beforeAll(() => loadModule());
const database = useDatabase(18);

function kindOf({ tokenName, keywordKind, text }: ScanToken) {
  if (tokenName.endsWith('_COMMENT')) return 'comment';
  if (tokenName === 'PARAM') return 'parameter';
  if (tokenName === 'ICONST' || tokenName === 'FCONST') return 'number';
  if (tokenName === 'SCONST' || text.endsWith("'")) return 'string';
  if (text.endsWith('"')) return 'quotedName';
  return tokenName === 'IDENT' || keywordKind !== 0 ? 'word' : 'symbol';
}

function orRefused(read: () => string[][]) {
  try {
    return read();
  } catch {
    return 'refused';
  }
}

const ours = (sql: string) => orRefused(() => tokensOf(Sql.fromUser(sql)).map(({ kind, text }) => [kind, text]));
const theirs = (sql: string) => orRefused(() => scanSync(sql).tokens.map((token) => [kindOf(token), token.text]));

function spans(sql: string, standardStrings = true) {
  const found: string[] = [];
  finish(lex(sql, (kind, start, end) => found.push(`${kind} ${sql.slice(start, end)}`), standardStrings));
  return found;
}

const fragment = fc.constantFrom(
  ...[
    "'",
    "'",
    "''",
    "'a'",
    "E'\\''",
    "e'\\\\",
    '"',
    '"a"',
    '$',
    '$$',
    '$a$',
    '$1',
    '/*',
    '*/',
    '--',
    ' ',
    ' ',
    '\n',
    '\r',
  ],
  ...'a e E b x X n u& U& _ é 😀 select 0 1 12 0x 0b 0o f . .. : ; , ( ) [ ] { + - * / < > = ! ~ @ # % ^ & | ` ?'.split(
    ' ',
  ),
);

it("makes the tokens that PostgreSQL's own lexer makes", () => {
  const property = fc.property(fc.array(fragment, { minLength: 1, maxLength: 9, size: 'max' }), (parts) => {
    const sql = parts.join('');
    // The library departs from the server in these two, and has no token for a command of psql's.
    if (/'\s*--.*'|\$\d+[a-z_é😀]/isu.test(sql) || spans(sql).some((token) => token.startsWith('backslash'))) return;
    // To the lexer `1e5$` is one bad token. Here it is two, which the parser refuses.
    if (/\d[a-z_]\w*\$/i.test(sql)) return;
    expect(ours(sql)).toEqual(theirs(sql));
  });
  fc.assert(property, fuzzing(20_000));
});

it.each([
  ["'", "a''", "'"],
  ["E'", "\\'", "'"],
  ['"', '""', '"'],
  ['$tag$', '$ta', '$tag$'],
  ['/*', '/* * / */', '*/'],
  ['--', '- ', ''],
  ["'a'", "\n'b'", ''],
  ['a', 'b1', ''],
  ['1.', '1_0', 'e5'],
  ['=', '+', ''],
])('reads a long run after %s as a short one', (opening, unit, closing) => {
  for (const count of [255, 256, 257, 100_000]) {
    const token = opening + unit.repeat(count) + closing;
    const expected = opening === '=' ? [...token] : [token];
    expect(tokensOf(Sql.from(`${token}\n;`)).map(({ text }) => text)).toEqual([...expected, ';']);
  }
});

it.each(["SELECT 'a' -- one\n -- two\n 'b'", "SELECT E'a'\n'\\'; b'", "SELECT 'a\\'; b'"])(
  'takes %j for one string, as the server does without standard strings',
  async (sql) => {
    const client = await database.connectDirect({ options: '-c standard_conforming_strings=off' });
    expect(await client.value(sql)).toMatch(/^a.*b$/);
    expect(spans(sql, false)).toEqual(['word SELECT', `string ${sql.slice(7)}`]);
  },
);

it.each([
  "SELECT 'a",
  'SELECT "a',
  'SELECT $x$ a',
  'SELECT 1 /* /* */',
  'SELECT ""',
  "SELECT x'1",
  'SELECT 1a',
  'SELECT $1a',
])('refuses %j in the words of the server', async (sql) => {
  const { code, message, position } = await (await database.connectDirect()).failure(sql);
  const details = { position: Number(position) - 1 };
  expect(() => tokensOf(Sql.fromUser(sql))).toThrow(expect.objectContaining({ code, message, details }));
});

it.each([
  ['\\dt+ public.*; x', ['backslash \\dt+ public.*', 'symbol ;', 'word x']],
  [`\\d "a;b" 'c\\';d' 1a`, [`backslash \\d "a;b" 'c\\';d' 1a`]],
  ['\\d "open; x', ['backslash \\d "open; x']],
  ['\\do a--b /* app */', ['backslash \\do a--b', 'comment /* app */']],
])("ends psql's command in %j by psql's quoting", (sql, expected) => expect(spans(sql)).toEqual(expected));
