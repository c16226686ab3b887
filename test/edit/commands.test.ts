import { describe, expect, test } from 'vitest';
import { urlOf } from '../support/database.js';
import { need, run } from '../support/programs.js';
import { documentOf, load, MESSAGES, meta, noticeText, useEditing } from './support.js';

const ALL = 'SELECT * FROM messages ORDER BY id';

describe('the edit commands', () => {
  const { database, start } = useEditing(18, { proxy: { maxEditRows: 5, maxBytes: 50_000 } });

  test('each but EDIT needs an open edit, and EDIT needs nothing staged', async () => {
    const { user } = await start(MESSAGES);
    const staging = ['SET 1 a = 1', 'INSERT (a) VALUES (1)', 'DELETE 1', 'REVERT 1', "LOAD '[]'"];
    for (const command of [...staging, 'SHOW', 'DIFF', 'APPLY', 'REFRESH', 'UNDO']) {
      expect(await user.failure(`META ${command}`), command).toMatchObject({ code: '55000' });
    }
    await meta(user, `EDIT ${ALL}`, 'DELETE 1');
    expect(await user.failure(`META EDIT ${ALL}`)).toMatchObject({ code: '55000' });
    await meta(user, 'REVERT 1', `EDIT ${ALL}`);
    await user.failure('META EDIT SELECT nope FROM messages');
    expect(await meta(user, 'SHOW')).toHaveLength(3);
    await user.query('DISCARD ALL');
    expect(await user.failure('META SHOW')).toMatchObject({ code: '55000' });
  });

  test('a mistake gets its own error, and stages nothing', async () => {
    const { user } = await start(MESSAGES);
    await meta(user, `EDIT ${ALL}`);
    for (const [command, code, words] of [
      ["SET 1, 4 message = 'x'", '22023', 'no row 4'],
      ["SET 0..2 message = 'x'", '22023', 'no row 0'],
      ['DELETE 2..9', '22023', 'no row 9'],
      ['DELETE 3..1', '42601', 'backwards'],
      ["SET 1 mesage = 'x'", '42703', 'Did you mean "message"'],
      ["SET 1 message = 'x', message = 'y'", '42701', 'twice'],
      ["SET 1 message = 'a' ||", '42601', 'at end of input'],
      ["SET 1 message = 'a' || WHERE true", '42601', 'at or near "WHERE"'],
      ["SET 1 message = lower('a'", '42601', 'at end of input'],
      ["SET 1 message = 'a') || ('b'", '42601', 'at or near ")"'],
      ['SET 1 message = nope', '42703', '_row, id, language, message'],
      ['DELETE WHERE id', '42804', 'must be type boolean'],
      ['DUPLICATE', '42601', '_row'],
      ['SET 1 message = $1', '42P02', '$1'],
      ["SET message = 'x'", '42601', '_row'],
      ["INSERT (message) VALUES ('a'), ('b', 'c')", '42601', 'more values'],
      ["INSERT INTO messages VALUES (9, 'en', 'x')", '42601', '/* meta */'],
      ['DELETE FROM messages', '42601', '/* meta */'],
      ['SHOW (formt json)', '42601', 'Did you mean "format"'],
      ['EDIT', '42601', 'SELECT'],
      ['EDIT SELECT * FROM messages WHERE id = $1', '42P02', '$1'],
    ]) {
      const error = await user.failure(`META ${command}`);
      expect([error.code, `${error.message} ${error.hint}`], command).toEqual([code, expect.stringContaining(words)]);
    }
    expect(await meta(user, 'DIFF')).toEqual([]);
  });

  test("an error in the query points into the user's text", async () => {
    const { user } = await start(MESSAGES);
    const text = "META EDIT (format json) SELECT 'é😀', nope FROM messages";
    expect((await user.failure(text)).position).toBe(String([...text].lastIndexOf('n') + 1));
  });

  test.each(['on', 'off'])(
    'literals mean what they do in SQL, with standard_conforming_strings %s',
    async (setting) => {
      const { user } = await start(MESSAGES);
      await user.query(`SET standard_conforming_strings = ${setting}`);
      await meta(user, `EDIT ${ALL}`);
      for (const literal of [
        "'it''s'",
        "'a\\tb'",
        "E'\\u00e9\\''",
        '$x$ $$ $x$',
        "'a'\n'b'",
        '-1.50',
        '+7',
        'TRUE',
        "B'01'",
      ]) {
        await meta(user, `SET 1 message = ${literal}`, 'APPLY');
        const stored = await user.value('SELECT message FROM messages WHERE id = 1');
        expect(stored, literal).toBe(await user.value(`SELECT (${literal})::text`));
      }
    },
  );

  test('rows go by lists and ranges, and the original value unstages a cell', async () => {
    const { user } = await start(MESSAGES);
    const staged = async () => (await meta(user, 'DIFF')).map(([row, action]) => `${action} ${row}`);
    await meta(user, `EDIT ${ALL}`, 'DELETE 2', "INSERT (message) VALUES ('a'), (DEFAULT)", "SET ALL message = 'x'");
    expect(await staged()).toEqual(['delete 2', 'update 1', 'update 3', 'insert 4', 'insert 5']);
    expect(await user.failure("META SET 2 message = 'x'")).toMatchObject({ code: '55000' });
    await meta(user, "SET 1 message = 'Good morning'", 'DELETE 4', 'REVERT 2, 4..5');
    expect(await staged()).toEqual(['update 3']);
  });

  test('parameters and named statements, with tags that are not those of a write', async () => {
    const { user, other } = await start(MESSAGES);
    const opened = await user.query(`${ALL} LIMIT $1 /* meta: edit */`, [2]);
    expect(opened.fields.map(({ dataTypeID }) => dataTypeID)).toEqual([23, 25, 25, 25]);
    const insert = { name: 'add', text: 'META INSERT (language, message) VALUES ($2, $1)' };
    const results = [await user.query(insert, ["it's", 'fr']), await user.query(insert, [null, 'nl'])];
    expect(results.map(({ command, rowCount }) => [command, rowCount])).toEqual([
      ['STAGE', 1],
      ['STAGE', 1],
    ]);
    await user.query({ name: 'apply', text: 'META APPLY' });
    expect(await other.rows(`${ALL} OFFSET 3`)).toEqual([
      ['4', 'fr', "it's"],
      ['5', 'nl', null],
    ]);
  });

  test('binary parameters lose nothing, whatever the settings', async () => {
    const { user, other } = await start('CREATE TABLE t AS SELECT 0::float8 AS v');
    await user.query('SET extra_float_digits = -3');
    await meta(user, 'EDIT TABLE t');
    const third = Buffer.alloc(8);
    third.writeDoubleBE(1 / 3);
    const FLOAT8 = 701;
    const { connection } = user;
    await new Promise((resolve, reject) => {
      user.query({
        submit() {
          connection.parse({ text: 'META SET 1 v = $1', types: [FLOAT8] });
          connection.bind({ values: [third] });
          connection.execute({});
          connection.sync();
        },
        handleCommandComplete() {},
        handleError: reject,
        handleReadyForQuery: resolve,
      });
    });
    await meta(user, 'APPLY');
    expect(await other.value('SELECT v = 1 / 3::float8 FROM t')).toBe('t');
  });

  test('text is right in another client encoding, and one that cannot hold an old value is refused', async (context) => {
    const { other, schema } = await start(`${MESSAGES} UPDATE messages SET message = 'café' WHERE id = 1`);
    await other.query("UPDATE messages SET message = '€' WHERE id = 2");
    const commands = [
      `META EDIT SELECT message FROM ${schema}.messages WHERE id = 1`,
      "META SET 1 message = U&'th\\00e9'",
      'META APPLY',
      `META EDIT TABLE ${schema}.messages`,
    ];
    const args = ['-X', '-vVERBOSITY=sqlstate', urlOf(database.proxied), ...commands.flatMap((text) => ['-c', text])];
    const { stderr } = await run(need(context, 'psql'), args, { env: { ...process.env, PGCLIENTENCODING: 'LATIN1' } });
    expect(stderr.match(/ERROR: +\w+/g)).toEqual(['ERROR:  22P05']);
    expect(await other.value('SELECT message FROM messages WHERE id = 1')).toBe('thé');
  });

  test('the limits name their settings', async () => {
    const { user } = await start(MESSAGES);
    const tooMany = await user.failure('META EDIT SELECT message FROM messages, generate_series(1, 2)');
    await meta(user, `EDIT ${ALL}`);
    const inserted = await user.failure('META INSERT (id) VALUES (4), (5), (6)');
    const tooLong = await user.failure('META SET ALL message = $1', ['x'.repeat(20_000)]);
    expect([tooMany, inserted, tooLong].map(({ code, message }) => [code, /max\w+/.exec(message)?.[0]])).toEqual([
      ['54000', 'maxEditRows'],
      ['54000', 'maxEditRows'],
      ['54000', 'maxBytes'],
    ]);
  });

  describe('the document', () => {
    test.each(['format json', 'format json, expanded'])('(%s) has the values that to_json gives', async (options) => {
      const { user, other } = await start(`
        CREATE TABLE t AS SELECT 1.50 AS n, 'NaN'::float8 AS f, true AS b, '{"a": [1, {}]}'::jsonb AS j,
                                 '{1,NULL}'::int[] AS a, '{"x y",""}'::text[] AS s, NULL::text AS z, 'é"' AS t`);
      const document = await documentOf(user, `EDIT (${options}) TABLE t`);
      const expected = await other.value(`SELECT jsonb_agg(to_jsonb(t.*) || '{"_row": 1}') FROM t`);
      expect(await other.value('SELECT $1::jsonb', [document])).toBe(expected);
    });

    test('a missing object is deleted, a missing field unchanged or DEFAULT, and Windows habits are fine', async () => {
      const { user, other } = await start(MESSAGES);
      await meta(user, `EDIT ${ALL}`, "SET 1 message = 'replaced by the document'");
      await load(
        user,
        '\ufeff[ // rows\r\n{"_row": 3, "language": "fr",},\r\n/* new */ {"message": 5}, {"_row": 1, "id": 1.0},\r\n]\r\n',
      );
      await meta(user, 'APPLY');
      expect(await other.rows(ALL)).toEqual([
        ['1', 'en', 'Good morning'],
        ['3', 'fr', 'Hello warld'],
        ['4', 'en', '5'],
      ]);
    });

    test('an error gives line and column, and leaves what was staged', async () => {
      const { user } = await start(MESSAGES);
      const diff = await meta(user, 'EDIT SELECT message, length(message) FROM messages', 'DELETE 1', 'DIFF');
      for (const [document, message] of [
        [' \n', 'line 1, column 1: the document is empty'],
        ['{}', 'line 1, column 1: invalid JSON: the document must be an array'],
        ['[\r\n{"_row": 1}\r\n {"_row": 2}]', 'line 3, column 2: invalid JSON: expected a comma'],
        ['[{"_row": 1},', 'line 1, column 14: invalid JSON: the document ends too soon'],
        ['[] []', 'line 1, column 4: invalid JSON: there is more text'],
        ['[] /* open', 'line 1, column 4: invalid JSON: the comment is not closed'],
        ['[{"message": "😀", x: 1}]', 'line 1, column 19: invalid JSON: expected the name'],
        ['[{"message": "C:\\dir"}]', 'line 1, column 14: invalid JSON: the string has an unknown escape'],
        ['[{"message": “x”}]', 'line 1, column 14: invalid JSON: expected a value'],
        [`[{"message": ${'['.repeat(9000)}`, 'levels'],
        ['[1]', 'line 1, column 2: each item'],
        ['[{"_row": "a"}]', 'line 1, column 11: _row must be'],
        ['[{"_row": 9}]', 'line 1, column 11: the edit has no _row 9'],
        ['[{"mesage": 1}]', 'line 1, column 3: the edit has no column "mesage"'],
        ['[{"message": 1, "message": 2}]', 'line 1, column 17: field "message" is given twice'],
        ['[{"message": {}}]', 'line 1, column 14: column "message" is of type text'],
        ['[{"message": "\\u0000"}]', 'line 1, column 14: column "message" cannot hold'],
        ['[{"message": "\\ud83d"}]', 'line 1, column 14: column "message" cannot hold'],
        ['[{"_row": 1, "length": 0}]', 'line 1, column 24: column "length" of row 1 is read-only'],
      ]) {
        expect((await user.failure('META LOAD $1', [document])).message).toContain(message);
      }
      expect(await meta(user, 'DIFF')).toEqual(diff);
    });
  });

  test("a table's name takes ONLY and an alias, which expressions see too", async () => {
    const { user, other } = await start(
      `${MESSAGES} CREATE TABLE old () INHERITS (messages); INSERT INTO old VALUES (9)`,
    );
    for (const from of ['ONLY messages', 'messages AS m ORDER BY m.id DESC', 'ONLY messages m WHERE m.id > 1']) {
      const rows = await meta(user, `EDIT ${from}`);
      expect(rows.map((row) => row.slice(1))).toEqual(await other.rows(`SELECT * FROM ${from}`));
    }
    expect(await meta(user, 'SHOW WHERE m.id = 3')).toHaveLength(1);
  });

  test("a parameter that is declared timestamptz or boolean is converted to its column's type", async () => {
    const { user, other } = await start(`CREATE TABLE t (ts timestamp, d date, tz timestamptz, s text, b bool);
      INSERT INTO t DEFAULT VALUES; CREATE TABLE plain AS TABLE t`);
    await meta(user, 'EDIT t');
    const list = 'ts = $1, d = $1, tz = $1, s = $2, b = $2';
    const rows = '(ts, d) VALUES ($1, $1)';
    const texts = [
      `META SET 1 ${list}`,
      `META INSERT ${rows}`,
      `UPDATE plain SET ${list}`,
      `INSERT INTO plain ${rows}`,
    ];
    await user.query("SET TimeZone = 'Asia/Tokyo'");
    for (const text of texts) await user.query({ text, values: ['2020-01-02 23:00-08', 't'], types: [1184, 16] });
    await meta(user, 'APPLY');
    expect(await other.rows('TABLE t ORDER BY s')).toEqual(await other.rows('TABLE plain ORDER BY s'));
  });

  test('DUPLICATE through a view copies values whole and once, and names what it cannot reach', async () => {
    const { user, other } = await start(`
      CREATE TABLE t (id serial PRIMARY KEY, name text, x xml, f regproc, secret int);
      INSERT INTO t (name, x, f, secret) VALUES ('a', '<?xml version="1.0"?><a/>', 'abs(int)'::regprocedure, 1);
      CREATE VIEW v AS SELECT id, name, name AS again, x, f FROM t`);
    await meta(user, 'EDIT SELECT name, again, x FROM v', 'DUPLICATE 1', "DUPLICATE 1 SET again = 'b'", 'APPLY');
    expect(await other.value(`SELECT string_agg(name, '' ORDER BY id) FROM t`)).toBe('aab');
    expect(await other.rows('SELECT DISTINCT x::text, f::oid FROM t')).toHaveLength(1);
    expect(noticeText(user)).toMatch(/does not show the column: secret$/m);
  });

  test('APPLY says what it wrote, and with quiet returns only a tag', async () => {
    const { user, schema } = await start(MESSAGES);
    await meta(user, 'EDIT TABLE messages', "SET 1..2 language = 'fr'", 'DELETE 3');
    const { command, rowCount, fields } = await user.query('META APPLY (quiet)');
    expect([command, rowCount, fields]).toEqual(['APPLY', 3, []]);
    expect(noticeText(user)).toContain(`applied to ${schema}.messages: 2 rows updated, 1 row deleted`);
  });
});
