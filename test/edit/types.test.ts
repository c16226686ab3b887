import { describe, expect, test } from 'vitest';
import { VERSIONS } from '../support/database.js';
import { documentOf, load, meta, useEditing } from './support.js';

const USER_TYPES = `
  CREATE SCHEMA far;
  CREATE EXTENSION citext SCHEMA far; CREATE EXTENSION hstore SCHEMA far; CREATE EXTENSION ltree SCHEMA far;
  CREATE TYPE far.mood AS ENUM ('sad', 'it''s ok');
  CREATE DOMAIN far.feeling AS far.mood;
  CREATE DOMAIN far.code AS varchar(3) CHECK (VALUE <> '');
  CREATE DOMAIN far.moment AS timestamptz;
  CREATE DOMAIN far.vector AS float8[];
  CREATE TYPE far.reading AS (at timestamptz, level float8, note text);
  CREATE TYPE far.span AS RANGE (subtype = float8);
  CREATE TABLE public.one (); CREATE TABLE far.one ();`;

// Where it can be, the second value is one that a rounded, abbreviated or loosely compared first could pass for.
// The clocks of Moscow showed 01:30 MSK twice that night.
const MOSCOW = ['2014-10-25 21:30:00.000001+00', '2014-10-25 22:30:00.000001+00'];
const FLOATS = ['0.1', '0.10000000000000002'];

/** Types whose two values can both be keys of one table. */
const KEY_TYPES = [
  ['bool', 't', 'f'],
  ['int2', '-32768', '32767'],
  ['int4', '-2147483648', '0'],
  ['int8', '-9223372036854775808', '9007199254740993'],
  ['numeric', '123456789012345678901234567890.000', 'NaN'],
  ['numeric(6,2)', '1.50', '-0.01'],
  ['float4', '0.1', '0.10000001'],
  ['float8', ...FLOATS],
  ['float8', 'NaN', '-Infinity'],
  ['money', '$1,234.50', '-$0.01'],
  ['text', 'it\'s \\ "x"\r\n😀', ''],
  ['varchar(5)', 'a ', 'a'],
  ['char(4)', 'ab', ' ab'],
  ['name', 'NULL', 'DEFAULT'],
  ['"char"', 'a', '\\'],
  ['bytea', '\\x005c27ff', '\\x'],
  ['date', '2024-02-01', '2024-01-02'],
  ['date', '0044-03-15 BC', 'infinity'],
  ['time', '24:00:00', '00:00:00.000001'],
  ['timetz', '12:00:00+05:45', '11:00:00+04:45'],
  ['timestamp', '2024-02-01 03:04:05.678901', '2024-01-02 03:04:05.678901'],
  ['timestamptz', ...MOSCOW],
  ['interval', '-1 days -02:03:04', '-1 days +02:03:04'],
  ['interval year to month', '-1 years -2 mons', '1 year'],
  ['uuid', 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11', '00000000-0000-0000-0000-000000000000'],
  ['inet', '10.0.0.1', '10.0.0.1/8'],
  ['cidr', '10.0.0.0/8', '::/0'],
  ['macaddr', '08:00:2b:01:02:03', '08:00:2b:01:02:04'],
  ['macaddr8', '08:00:2b:01:02:03:04:05', '08:00:2b:01:02:03:04:06'],
  ['bit(3)', '101', '010'],
  ['varbit', '10', '100'],
  ['jsonb', '{"a": [1.00, null, "\\n"]}', 'null'],
  ['tsvector', "'a':1A 'it''s':2", ''],
  ['tsquery', "'a' & !'b'", "'a' <-> 'b':*"],
  ['pg_lsn', '16/B374D848', '0/0'],
  ['oid', '4294967295', '0'],
  ['tid', '(0,1)', '(7,2)'],
  ['xid8', '18446744073709551615', '3'],
  ['oidvector', '1 2', '3'],
  ['int2vector', '1 2', '3'],
  ['regclass', 'public.one', 'far.one'],
  ['regtype', 'integer', 'far.mood'],
  ['regproc', 'now', 'pi'],
  ['regprocedure', 'abs(integer)', 'abs(bigint)'],
  ['regoper', '||/', '|/'],
  ['regoperator', '+(integer,integer)', '-(integer,integer)'],
  ['regconfig', 'english', 'simple'],
  ['regdictionary', 'english_stem', 'simple'],
  ['regnamespace', 'public', 'far'],
  ['regrole', 'postgres', 'pg_monitor'],
  ['regcollation', '"C"', '"POSIX"'],
  ['int4range', '[1,5)', 'empty'],
  ['int8range', '(,5)', '[5,)'],
  ['numrange', '[1.50,2]', '(1.50,2]'],
  ['daterange', '[2024-02-01,)', '[2024-01-02,)'],
  ['tsrange', '["2024-02-01 00:00:00",)', '["2024-01-02 00:00:00",)'],
  ['tstzrange', ...MOSCOW.map((moment) => `["${moment}",)`)],
  ['int4multirange', '{[1,2),[4,5)}', '{}'],
  ['int8multirange', '{[1,2)}', '{}'],
  ['nummultirange', '{[1.0,2)}', '{}'],
  ['datemultirange', '{[2024-02-01,)}', '{[2024-01-02,)}'],
  ['tsmultirange', '{["2024-02-01 00:00:00",)}', '{}'],
  ['tstzmultirange', ...MOSCOW.map((moment) => `{["${moment}",)}`)],
  ['text[]', '{"a,b","",NULL,"NULL","\\\\"}', '{}'],
  ['varchar(3)[]', '{a}', '{b,c}'],
  ['int4[]', '[0:1]={1,2}', '{1,2}'],
  ['bool[]', '{{t,f},{NULL,t}}', '{t}'],
  ['float8[]', ...FLOATS.map((float) => `{${float},NaN}`)],
  ['bytea[]', '{"\\\\x00"}', '{"\\\\x5c"}'],
  ['jsonb[]', '{"{\\"a\\": 1}","null",NULL}', '{1}'],
  ['timestamptz[]', ...MOSCOW.map((moment) => `{"${moment}"}`)],
  ['far.mood', 'sad', "it's ok"],
  ['far.mood[]', '{sad}', '{"it\'s ok"}'],
  ['far.feeling', 'sad', "it's ok"],
  ['far.code', 'abc', 'ab'],
  ['far.moment', ...MOSCOW],
  ['far.vector', ...FLOATS.map((float) => `{${float}}`)],
  ['far.reading', `("${MOSCOW[0]}",0.1,"a ""b""")`, '(,,)'],
  ['far.span', ...FLOATS.map((float) => `[${float},)`)],
  ['far.citext', 'Ab', ''],
  ['far.hstore', '"a"=>"1", "b"=>NULL', ''],
  ['far.ltree', 'a.b', 'a'],
];

/** Types with no equality, and values that theirs calls equal. */
const OTHER_TYPES = [
  ['json', '{"a":  1, "a": 2}', '{"a": 1, "a": 2}'],
  ['jsonpath', '$."a"[*]', 'strict $."a"'],
  ['xml', '<a b="1">x</a>', 'text <b/>'],
  ['point', ...FLOATS.map((float) => `(${float},1)`)],
  ['line', '{1,2,3}', '{2,4,6}'],
  ['lseg', '[(0,0),(1,1)]', '[(0,0),(1,1.0000000001)]'],
  ['box', '(2,2),(0,0)', '(4,1),(0,0)'],
  ['box[]', '{(2,2),(0,0);(1,1),(0,0)}', '{(4,1),(0,0)}'],
  ['path', '[(0,0),(1,1)]', '((0,0),(2,2))'],
  ['polygon', '((0,0),(1,1),(1,0))', '((1,1),(1,0),(0,0))'],
  ['circle', '<(0,0),1>', '<(5,5),1>'],
  ['xid', '5', '6'],
  ['cid', '5', '6'],
  ['aclitem', 'postgres=r/postgres', '=w/postgres'],
  ['refcursor', 'a', 'b'],
  ['pg_snapshot', '10:20:10,14', '10:20:'],
  ['txid_snapshot', '10:20:10,14', '10:20:'],
  ['numeric', '1.0', '1.00'],
  ['numeric[]', '{1.0}', '{1.00}'],
  ['float8', '0', '-0'],
  ['bpchar', 'a', 'a '],
  ['interval', '1 day', '24:00:00'],
  ['jsonb', '{"a": 1.0}', '{"a": 1.00}'],
  ['far.citext', 'Ab', 'aB'],
];

const ALL_TYPES = [...KEY_TYPES, ...OTHER_TYPES];

const SETTINGS = {
  usual: 'RESET DateStyle; RESET IntervalStyle; RESET TimeZone; RESET extra_float_digits; RESET bytea_output',
  odd: `SET DateStyle = 'SQL, DMY'; SET IntervalStyle = sql_standard; SET TimeZone = 'Europe/Moscow';
        SET extra_float_digits = -3; SET bytea_output = escape; SET standard_conforming_strings = off`,
  other: `SET DateStyle = 'Postgres, YMD'; SET IntervalStyle = iso_8601; SET TimeZone = 'Asia/Kolkata';
          SET extra_float_digits = 0; SET bytea_output = hex; SET standard_conforming_strings = on`,
};

const quote = (text: string) => `$text$${text}$text$`;
const each = (types: string[][], write: (name: string, type: string, a: string, b: string) => string) =>
  types.map(([type, a, b], index) => write(`c${index}`, type, quote(a), quote(b)));

/** One column for each type. Rows 1 and 2 hold the first and the second values, and row 3 holds NULLs. */
const WIDE_TABLE = `
  CREATE TABLE wide (id int PRIMARY KEY, ${each(ALL_TYPES, (name, type) => `${name} ${type}`)});
  INSERT INTO wide VALUES (1, ${each(ALL_TYPES, (_name, _type, a) => a)}), (2, ${each(ALL_TYPES, (_name, _type, _a, b) => b)});
  INSERT INTO wide (id) VALUES (3)`;
const EVERYTHING = 'SELECT * FROM wide ORDER BY id';

describe.each(VERSIONS)('every type, on PostgreSQL %i', (version) => {
  const { start } = useEditing(version, { setup: USER_TYPES });

  test('the tables here cover every built-in type that a column can have', async () => {
    const { other } = await start(WIDE_TABLE);
    const missing = await other.rows(`
      SELECT typname FROM pg_type t
      WHERE typnamespace = 'pg_catalog'::regnamespace AND typtype IN ('b', 'r', 'm') AND typarray <> 0
        AND typname <> 'gtsvector' -- it has no input
        AND NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = 'wide'::regclass AND atttypid = t.oid)`);
    expect(missing).toEqual([]);
  });

  describe.each([
    ['usual', 'odd'],
    ['odd', 'other'],
  ])('opened under %s settings and applied under %s ones', (opening, applying) => {
    test('is shown, untouched, changed, deleted and undone', async () => {
      const { user, other } = await start(WIDE_TABLE);
      const original = await other.rows(EVERYTHING);
      await user.query(SETTINGS[opening]);
      const shown = await meta(user, `EDIT ${EVERYTHING}`);
      expect(shown.map((row) => row.slice(1))).toEqual(await user.rows(EVERYTHING));
      expect(await load(user, await documentOf(user, 'SHOW (expanded)'))).toEqual([]);

      await user.query(SETTINGS[applying]);
      const settings = await user.rows('SHOW ALL');
      await meta(user, `SET 1 ${each(ALL_TYPES, (name) => `${name} = NULL`)}`, 'DELETE 2');
      await meta(user, `SET 3 ${each(ALL_TYPES, (name, _type, _a, b) => `${name} = ${b}`)}`, 'APPLY');
      expect((await other.rows(EVERYTHING)).map((row) => row.slice(1))).toEqual(
        [original[2], original[1]].map((row) => row.slice(1)),
      );
      expect((await meta(user, 'SHOW')).map((row) => row.slice(1))).toEqual(await user.rows(EVERYTHING));
      expect(await user.rows('SHOW ALL')).toEqual(settings);

      await user.query(SETTINGS[opening]);
      await meta(user, 'UNDO', 'APPLY');
      expect(await other.rows(EVERYTHING)).toEqual(original);
    });

    test('finds its row as a key', async () => {
      const { user, other } = await start(
        each(KEY_TYPES, (name, type, a, b) => {
          return `CREATE TABLE ${name} (k ${type} PRIMARY KEY, place int, v text);
                  INSERT INTO ${name} VALUES (${a}, 1, 'old'), (${b}, 2, 'old')`;
        }).join(';'),
      );
      // An edit takes a join as well as a table, so one edit serves for many types.
      const names = each(KEY_TYPES, (name) => name);
      const query = `SELECT ${names.map((name) => `${name}.v AS ${name}`)} FROM ${names.reduce((left, name) => `${left} JOIN ${name} USING (place)`)} ORDER BY place`;
      await user.query(`SET join_collapse_limit = 1; SET jit = off; ${SETTINGS[opening]}`);
      await meta(user, `EDIT ${query}`, `SET 2 ${names.map((name) => `${name} = 'new'`)}`);
      await user.query(SETTINGS[applying]);
      await meta(user, 'APPLY');
      const values = names.map((name) => `(SELECT array_agg(v ORDER BY place) FROM ${name})`);
      expect(await other.rows(`SELECT ${values}`)).toEqual([names.map(() => '{old,new}')]);
      await meta(user, 'UNDO', 'APPLY');
      expect(await other.rows(`SELECT ${values}`)).toEqual([names.map(() => '{old,old}')]);
    });
  });

  test('the slightest change by someone else is a conflict', async () => {
    const { user, other } = await start(WIDE_TABLE);
    await user.query(SETTINGS.odd);
    await meta(user, `EDIT ${EVERYTHING}`);
    await other.query(`UPDATE wide SET ${each(ALL_TYPES, (name, _type, _a, b) => `${name} = ${b}`)}`);
    const unnoticed = [];
    for (const [index, [type]] of ALL_TYPES.entries()) {
      const [[, , statement]] = await meta(user, 'REVERT ALL', `SET 1 c${index} = NULL`, 'DIFF');
      if ((await other.query(statement)).rowCount !== 0) unnoticed.push(type);
    }
    expect(unnoticed).toEqual([]);

    const column = (wanted) => `c${ALL_TYPES.findIndex(([type]) => type === wanted)}`;
    const [point, range, composite] = ['point', 'tstzrange', 'far.reading'].map(column);
    for (const step of [`SET 1 ${point} = NULL`, `SET 1 ${range} = NULL`, `SET 3 ${composite} = '(,1,)'`]) {
      await meta(user, 'REVERT ALL', step);
      expect(await user.failure('META APPLY')).toMatchObject({ code: '40001' });
    }
  });

  test('a collation that ignores case does not hide a conflict', async () => {
    const { user, other } = await start(`
      CREATE COLLATION blind (provider = icu, locale = '@colStrength=secondary', deterministic = false);
      CREATE TABLE t (k text COLLATE blind PRIMARY KEY, v text COLLATE blind); INSERT INTO t VALUES ('k', 'abc')`);
    await meta(user, 'EDIT TABLE t', "SET 1 v = 'mine'");
    await other.query("UPDATE t SET v = 'ABC'");
    expect(await user.failure('META APPLY')).toMatchObject({ code: '40001' });
    await meta(user, 'REFRESH', 'APPLY');
    expect(await other.value('SELECT v FROM t')).toBe('mine');
  });

  test('META SQL copies them exactly, whatever the settings', async () => {
    const { user, other } = await start(WIDE_TABLE);
    const original = await other.rows(EVERYTHING);
    await user.query(SETTINGS.odd);
    const statements = await meta(user, `SQL (insert) ${EVERYTHING}`);
    await other.query(`TRUNCATE wide; ${statements.join('\n')}`);
    expect(await other.rows(EVERYTHING)).toEqual(original);
  });

  test('arrays are not written while array_nulls is off', async () => {
    const { user } = await start("CREATE TABLE t AS SELECT '{a,NULL}'::text[] AS v");
    await meta(user, 'EDIT TABLE t', "SET 1 v = '{b,NULL}'");
    await user.query('SET array_nulls = off');
    expect((await user.failure('META APPLY')).message).toContain('array_nulls');
  });
});
