import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { writeTypeName } from '../../src/functions/builtins/type-names.js';
import { TYPE_ROWS } from '../../src/functions/builtins/types.generated.js';
import { FUNCTIONS } from '../../src/functions/index.js';
import { quoteIdent } from '../../src/sql/quote.js';
import { useDatabase, VERSIONS } from '../support/database.js';

const demo = readFileSync(new URL('../../config/demo.sql', import.meta.url), 'utf8');

describe.each([...VERSIONS, 19] as const)('the tables against %i', (version) => {
  const database = useDatabase(version, { setup: demo });

  test('every built-in type has the name that the server gives it', async () => {
    const client = await database.connectDirect();
    const oids = TYPE_ROWS.flatMap(([, oid, arrayOid]) => [oid, arrayOid]).filter(Boolean);
    const expected = await client.rows('SELECT format_type(o, NULL), format_type(o, -1) FROM unnest($1::oid[]) o', [
      oids,
    ]);
    expect(oids.map((oid) => [writeTypeName(oid, null), writeTypeName(oid, -1)])).toEqual(expected);
  });

  test('every keyword is quoted as the server quotes it', async () => {
    const client = await database.connectDirect();
    const rows = await client.rows('SELECT word, quote_ident(word) FROM pg_get_keywords()');
    expect(rows.map(([word]) => [word, quoteIdent(word ?? '', version)])).toEqual(rows);
  });

  test.each(FUNCTIONS)('the example of $name gives an answer', async ({ example }) => {
    const client = await database.connect();
    expect(await client.value(`META ${example}`)).toEqual(expect.any(String));
  });
});
