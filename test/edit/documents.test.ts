import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { fuzzing } from '../support/fuzzing.js';
import { documentOf, MESSAGES, meta, noticeText, useEditing } from './support.js';

const ITEMS = `
  CREATE TABLE items (id serial PRIMARY KEY, name text, price numeric, sold bool, due date, n int NOT NULL DEFAULT 1);
  INSERT INTO items (name, price, sold, due) VALUES ('a, b', 1.50, true, '2025-03-04'), ('', 1234, NULL, NULL), (NULL, NULL, false, NULL);`;
const OPEN = 'EDIT SELECT * FROM items ORDER BY id';
const CLEAN =
  '_row,id,name,price,sold,due,n\n1,1,"a, b",2.5,t,2025-03-04,1\n3,3,"say ""x""",,f,,1\n,,new,3,,2025-12-31,\n';

function load(client, options, document) {
  return client.rows(`META LOAD (${options}) $1`, [document]);
}

describe('documents', () => {
  const { start } = useEditing(18);

  test('a row that UNDO brings back keeps the columns that a document has no field for', async () => {
    const { user, other } = await start(MESSAGES);
    const before = await other.rows('TABLE messages ORDER BY id');
    await meta(user, 'EDIT messages WHERE id = 2', 'DELETE 1', 'APPLY', 'UNDO');
    await load(user, 'format csv', '_row,message\n1,Guten Tag');
    await meta(user, 'APPLY');
    expect(await other.rows('TABLE messages ORDER BY id')).toEqual(before);
  });

  test('CSV is what COPY writes, and a formula stays text', async () => {
    const { user, other } = await start(`CREATE TABLE t (id serial PRIMARY KEY, "=v" text)`);
    const values = ['=1+1', "'=1", '+49 30', '@x', '-5', ' =a', 'a;=b', '', null, 'x\r\n"y"', "'plain"];
    await other.query('INSERT INTO t ("=v") SELECT unnest($1::text[])', [values]);
    const { fields, rows } = await user.query({ text: 'META EDIT (format csv) SELECT "=v" FROM t ORDER BY id' });
    expect(fields.map(({ name }) => name)).toEqual(['csv']);
    expect(rows.map(({ csv }) => csv)).toEqual([
      ...["_row,'=v", "1,'=1+1", "2,''=1", "3,'+49 30", "4,'@x", '5,-5', "6,' =a", '7,"a;=b"', '8,""', '9,'],
      ...['10,"x\r\n""y"""', "11,'plain"],
    ]);
    await load(user, 'format tsv, append', await documentOf(user, 'SHOW (format tsv)'));
    await meta(user, 'APPLY');
    expect((await other.rows('SELECT "=v" FROM t WHERE id > 11 ORDER BY id')).flat()).toEqual(values);
  });

  test('what spreadsheets and people save gives the DIFF of the clean file', async () => {
    const { user, other } = await start(ITEMS);
    await meta(user, OPEN);
    const statementsOf = async (file) => (await load(user, 'format csv', file)).map(([, , statement]) => statement);
    const expected = await statementsOf(CLEAN);
    for (const variant of [
      `\ufeff${CLEAN.replaceAll('\n', '\r\n')}`,
      CLEAN.replaceAll('\n', '\r').trimEnd(),
      `Prices of 5" items,,,,,,\n,,,,,,\n\n${CLEAN},,,,,,\n\n`,
      `sep=;\n${CLEAN.replace(/,(?! b)/g, ';')
        .replace('2.5', '2,5')
        .replace('2025-12-31', '31.12.2025')}`,
      CLEAN.replace(/,(?! b)/g, '\t'),
      CLEAN.replace(/,(?! b)/g, ' | '),
      CLEAN.replace(/,(?! b)/g, ', '),
      CLEAN.replaceAll('\n', ',,\n'),
      CLEAN.replace(/(?<=^|,)[^,"\n]*(?=,|\n)/gm, '"$&"'),
      CLEAN.replace(',t,2025-03-04', ',TRUE,3/4/25').replace(',f,', ',FALSE,').replace('2025-12-31', '12/31/2025'),
      'Due,NAME,_ROW,Price,Sold\n2025-03-04,"a, b",1.0,2.5,t\n,"say ""x""",3,,f\n2025-12-31,new,,3,',
    ]) {
      expect(await statementsOf(variant), variant).toEqual(expected);
    }
    await meta(user, 'APPLY');
    expect(await other.rows('TABLE items ORDER BY id')).toEqual([
      ['1', 'a, b', '2.5', 't', '2025-03-04', '1'],
      ['3', 'say "x"', null, 'f', null, '1'],
      ['4', 'new', '3', null, '2025-12-31', '1'],
    ]);
  });

  test('a cell that a spreadsheet has only respelled is unchanged, and any other is changed', async () => {
    // The first spellings of each are those that LibreOffice Calc saved, with and without "detect special numbers".
    const cases = [
      ['text', '01234', ['1234'], ['001234', '1235']],
      ['text', '+4912345', ['4912345'], ['+4912346']],
      ['text', '12E3', ['12000', '1.20E+04'], ['12e3']],
      ['text', '1.10', ['1.1'], ['1.100']],
      ['text', '1,234', ['1234'], ['1.234']],
      ['text', '50%', ['50.00%'], ['51%']],
      ['text', 'true', ['TRUE'], ['True', 't']],
      ['text', 'a\nb', ['a\r\nb'], ['a b']],
      ['text', '2025-03-08', ['03/08/25', '8-Mar-25'], ['2025-03-09']],
      ['int8', '9007199254740993', ['9.00719925474099E+015', '9007199254740990', '9.0072E+15'], ['9007199254740994']],
      ['int8', '1234567890123456789', ['1.23456789012346E+018', '1234567890123450000'], ['1234567890000000000']],
      ['numeric', '-0.50', ['-0.5', '-0,5', '(0.50)', '0.50-', '-$0.50'], ['0.5', '-0.51']],
      ['numeric', '0.1234567890123456789', ['0.123456789012346', '0.123456789'], ['0.12', '0.1235']],
      ['numeric', '1234', ['1,234', '1 234.00'], ['1.2e3']],
      ['float8', '1.2345678901234568e+25', ['1.23456789012346E+025', '1.23E+25'], ['1.24E+25', '1e25']],
      ['float8', '1e-07', ['0.0000001', '1.00E-07'], ['1e-08']],
      ['bool', 't', ['TRUE', 'WAHR', '1'], ['FALSE']],
      ['time', '14:02:00', ['02:02:00 PM', '14:02'], ['02:02:00 AM']],
      ['time', '14:02:11.5', ['14:02:11.50'], ['14:02:11.6']],
      ['interval', '01:30:00', ['01:30:00 AM', '1:30:00'], ['1:31:00']],
      [
        'date',
        '2025-03-08',
        ['03/08/25', '08.03.2025', '2025/3/8', 'March 8, 2025', '45724'],
        ['2025-08-03', '3/18/2025'],
      ],
      [
        'timestamp',
        '2025-03-08 14:02:11.482913',
        ['2025-03-08 14:02:11.483', '3/8/2025 14:02'],
        ['2025-03-08', '2025-03-08 14:02:00'],
      ],
      ['timestamptz', '2025-03-08 14:02:11+00', ['2025-03-08T14:02:11Z'], ['2025-03-08 14:02:11+01']],
      ['jsonb', '{"n": 1.50}', ['{"n":1.5}'], ['{"n": "1.5"}']],
    ] as const;
    const { user } = await start(
      `CREATE TABLE t AS SELECT ${cases.map(([type, old], at) => `'${old}'::${type} AS c${at}`)}`,
    );
    await user.query("SET TimeZone = 'UTC'; META EDIT TABLE t");
    for (const [at, [, old, same, different]] of cases.entries()) {
      for (const text of [...same, ...different]) {
        user.notices.length = 0;
        const diff = await load(user, 'format csv', `_row,c${at}\n1,"${text.replaceAll('"', '""')}"`);
        const respelled = (same as readonly string[]).includes(text);
        expect([diff.length, noticeText(user).includes('1 cell is unchanged')], `${text} for ${old}`).toEqual([
          Number(!respelled),
          respelled,
        ]);
      }
    }
  });

  test('a blank is NULL, but leaves an empty string or a DEFAULT as it is', async () => {
    const { user } = await start(ITEMS);
    await meta(user, OPEN, 'INSERT (name) VALUES (DEFAULT)');
    await load(user, 'format csv', '_row,name\n1,\n2,\n3,""\n4,\n,""');
    expect((await meta(user, 'SHOW')).map((row) => row[2])).toEqual([null, '', '', 'DEFAULT', '']);
  });

  test('an error in CSV names its cause and place, and leaves what was staged', async () => {
    const { user } = await start(ITEMS);
    const diff = await meta(user, OPEN, 'DELETE 1', 'DIFF');
    for (const [document, message] of [
      ['\n', 'line 1, column 1: the document is empty'],
      ['1,2\n3,4', 'no header that names _row'],
      ['title\nid,name\n1,a', 'line 2, column 1: the file has no _row column'],
      ['_row,nmae\n1,a', 'the edit has no column "nmae"'],
      ['_row,name,Name\n1,a,b', 'column "Name" is given twice'],
      ['1,a\n_row,name\n2,b', 'line 1, column 1: this record is above the header'],
      ['_row,name\n1,"a\r\nb"\n2,"c', 'line 4, column 1: invalid CSV: a quote in this record is never closed'],
      ['_row,name\n1,5" disk', 'line 2, column 1: invalid CSV: a field of this record has a quote'],
      ['_row,name\n1,a, b', 'line 2, column 5: this field has no heading'],
      ['_row,name,n\n1,a', "line 2, column 1: this record has 2 of the header's 3 fields"],
      ['_row,name\n1,a\n_row,name', 'line 3, column 1: the header is repeated'],
      ['_row,name\n1,a\n1,b', 'line 3, column 1: _row 1 appears more than once'],
      ['_row,name\nTotal,3', 'line 2, column 1: _row must be a whole number'],
      ['_row,name,due\n1,"😀""",01/02/2024', `line 2, column 9: '01/02/2024' in column "due" can be read two ways`],
      ['_row,due\n1,45000', 'count of days'],
      ['_row,price\n1,5 kg', `'5 kg' in column "price" is not a number`],
      ['_row,due\n1,12/31/49', '1949-12-31 or 2049-12-31'],
      ['_row,price\n1,"1,250"', `line 2, column 3: '1,250' in column "price" can be read two ways`],
      ['_row;price\n1;1.250', 'can be read two ways'],
      ['_row\tprice\n1\t1.250\n2\t7,5', "line 2, column 3: '1.250'"],
    ]) {
      expect((await user.failure('META LOAD (format csv) $1', [document])).message, document).toContain(message);
    }
    expect(await meta(user, 'DIFF')).toEqual(diff);
  });

  test('append adds new rows and touches nothing else, and a copy gets its own serial key', async () => {
    const { user, other } = await start(MESSAGES);
    await meta(user, 'EDIT SELECT * FROM messages ORDER BY id', "SET 1 language = 'xx'", 'DELETE 2');
    await load(user, 'append', '[{"_row": 3, "id": 3, "message": "copy"}, {"id": 2, "message": "in its place"}]');
    await load(user, 'format csv, append', 'New messages\nMessage\nplain\n""');
    await meta(user, 'APPLY');
    expect(noticeText(user)).toContain('the new rows get their own "id"');
    expect(await other.rows('TABLE messages ORDER BY id')).toEqual([
      ['1', 'xx', 'Good morning'],
      ['2', 'en', 'in its place'],
      ['3', 'en', 'Hello warld'],
      ['4', 'en', 'copy'],
      ['5', 'en', 'plain'],
      ['6', 'en', ''],
    ]);
  });

  test('in JSON an equal number is unchanged, a string changes its spelling, and a copied object is a new row', async () => {
    const { user } = await start(`
      CREATE TABLE t (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, n numeric, a numeric[], j jsonb, twice numeric GENERATED ALWAYS AS (n * 2) STORED);
      INSERT INTO t (n, a, j) VALUES (1.50, '{1.0,2.0}', '{"x": [2.50], "y": 1}')`);
    const [row] = JSON.parse(await documentOf(user, 'EDIT (format json) TABLE t'));
    const shown = async (...objects) =>
      load(user, 'format json', JSON.stringify(objects)).then(() => meta(user, 'SHOW (staged)'));
    expect(await shown({ ...row, _row: '1' })).toEqual([]);
    expect(await shown({ ...row, n: '1.5', a: [1, 3], j: { x: [2.5], y: 2 } }, { ...row, _row: undefined })).toEqual([
      ['1', 'update', '1', '1.5', '{1.0,3}', '{"x": [2.50], "y": 2}', '3.00'],
      ['2', 'insert', 'DEFAULT', '1.5', '{1,2}', '{"x": [2.5], "y": 1}', 'DEFAULT'],
    ]);
  });

  const text = fc.string({
    unit: fc.constantFrom(...'a0 ,;|\t\r\n"\'=-+.\\é😀', 'DEFAULT', '\ufeff', '\u2028'),
    maxLength: 6,
  });
  const format = fc.constantFrom('json', 'csv', 'tsv');

  test('any text survives its way through a document', async () => {
    const { user } = await start('CREATE TABLE t (id serial PRIMARY KEY, a text, b text)');
    await meta(user, 'EDIT SELECT a, b FROM t');
    const rows = fc.array(
      fc.tuple(
        text.filter((one) => one.trim() !== ''),
        fc.option(text),
      ),
      { minLength: 1, maxLength: 4 },
    );
    const property = async (values, name) => {
      await load(user, 'format json', JSON.stringify(values.map(([a, b]) => ({ a, b }))));
      const document = await documentOf(user, `SHOW (format ${name})`);
      await load(user, `format ${name}`, document);
      await load(user, `format ${name}, append`, document);
      expect((await meta(user, 'SHOW')).map(([, ...cells]) => cells)).toEqual([...values, ...values]);
    };
    await fc.assert(fc.asyncProperty(rows, format, property), fuzzing(60));
  });

  test('a long file is read alike wherever its quotes and long records fall', async () => {
    const { user, other } =
      await start(`CREATE TABLE t AS SELECT n, CASE WHEN n % 500 = 0 THEN repeat(E'😀,"\\r\\n', n * 5)
      WHEN n % 701 = 0 THEN repeat('é', 40000) WHEN n % 97 < 3 THEN E'a\\n"b"' ELSE md5(n::text) END AS v FROM generate_series(1, 3000) n`);
    await load(user, 'format csv, append', await documentOf(user, 'EDIT (format csv) TABLE t'));
    await meta(user, 'APPLY (quiet)');
    expect(await other.rows('SELECT DISTINCT count(*) FROM t GROUP BY n, v')).toEqual([['2']]);
  });

  test('a damaged document gives a DIFF or a clean error', async () => {
    const { user } = await start(ITEMS);
    await meta(user, OPEN);
    const documents = {};
    for (const name of ['json', 'csv', 'tsv']) documents[name] = await documentOf(user, `SHOW (format ${name})`);
    const junk = fc.oneof(
      text,
      fc.constantFrom('{', '[', ']', '}', ':', '1e999999', '/*', '_row', '13/13/13 25:61', 'null'),
    );
    const damage = fc.array(fc.tuple(fc.nat(400), fc.nat(4), junk), { minLength: 1, maxLength: 3 });
    const property = async (name, cuts, append) => {
      const document = cuts.reduce((all, [place, length, piece]) => {
        const at = place % (all.length + 1);
        return all.slice(0, at) + piece + all.slice(at + length);
      }, documents[name]);
      const error = await load(user, `format ${name}, append ${append}`, document).then(
        () => meta(user, 'REVERT ALL').then(() => {}),
        (thrown) => thrown,
      );
      if (error) expect(`${error.code} ${error.message}`, document).toMatch(/^(22P02|42703) line \d+, column \d+: /);
    };
    await fc.assert(fc.asyncProperty(format, damage, fc.boolean(), property), fuzzing(200));
  });
});
