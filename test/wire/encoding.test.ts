import { describe, expect, it } from 'vitest';
import { wireEncoding } from '../../src/wire/encoding.js';
import { useDatabase } from '../support/database.js';
import { Q, WireClient } from '../support/wire.js';

const CONVERT = `
  CREATE FUNCTION try_convert(point int, target name) RETURNS bytea LANGUAGE plpgsql AS $$
  BEGIN RETURN convert_to(chr(point), target); EXCEPTION WHEN data_exception THEN RETURN NULL; END $$`;

describe('every character that the server can send', () => {
  const database = useDatabase(18, { setup: CONVERT });

  it.each(['BIG5', 'EUC_CN', 'EUC_JP', 'EUC_KR', 'GB18030', 'GBK', 'SJIS', 'UHC', 'LATIN5', 'WIN1252'])(
    'comes back as the same bytes in %s',
    async (name) => {
      const codes = await (await database.connectDirect()).rows(
        `SELECT encode(code, 'hex') FROM (SELECT generate_series(128, 55295) UNION ALL SELECT generate_series(57344, 65532)) s (point),
           try_convert(point, $1) code WHERE code IS NOT NULL`,
        [name],
      );
      const encoding = wireEncoding(name, 'UTF8');
      const hex = codes.join('');
      const text = encoding.decode(Buffer.from(hex, 'hex'));
      expect([...text]).toHaveLength(codes.length);
      expect(encoding.encode(text).toString('hex') === hex).toBe(true);
    },
  );
});

it('no made-up character encodes to a quote or to half a character', () => {
  for (const text of ['\u{f0027}', '\u{f9527}', '\u{f0095}', '\u{108181}']) {
    expect(() => wireEncoding('SJIS', 'UTF8').encode(text)).toThrow('no equivalent');
  }
});

describe('two keys that are one character in Unicode', () => {
  const database = useDatabase(18, {
    create: "TEMPLATE template0 ENCODING 'EUC_JP'",
    setup: String.raw`CREATE TABLE t (k text PRIMARY KEY, n int, v text); INSERT INTO t VALUES (E'\xad\xf0', 1, 'a'), (E'\xa2\xe2', 2, 'a')`,
  });

  it.each([1, 2])('stay apart in an edit of row %i', async (n) => {
    using client = await WireClient.login(database.proxied);
    for (const text of [`EDIT SELECT v FROM t WHERE n = ${n}`, `SET 1 v = 'v${n}'`, 'APPLY'])
      await client.ask(Q(`META ${text}`));
    expect(await (await database.connectDirect()).rows('SELECT n FROM t WHERE v = $1', [`v${n}`])).toEqual([[`${n}`]]);
  });
});
