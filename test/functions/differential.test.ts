import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { useDatabase, VERSIONS } from '../support/database.js';
import { fuzzing } from '../support/fuzzing.js';
import { FAMILIES } from './generators.js';
import { outcome, REFERENCE_FUNCTIONS, routeOf } from './support.js';

const TYPES = `
  CREATE TYPE mood AS ENUM ('sad', 'ok');
  CREATE DOMAIN short AS varchar(5);
  CREATE DOMAIN "odd (name)" AS bit(2);`;

const reference = useDatabase(18, { setup: TYPES + REFERENCE_FUNCTIONS });

describe.each(VERSIONS)('generated calls through the proxy to %i', (version) => {
  const database = useDatabase(version, { setup: TYPES });

  test.for(Object.entries(FAMILIES))('%s', async ([, { calls, native, local }], { annotate }) => {
    const proxied = await database.connect();
    const oracle = await (native ? database : reference).connectDirect();
    const counts = { local: 0, rewrite: 0, forward: 0, refused: 0 };
    const mismatches: unknown[] = [];
    const notLocal: string[] = [];

    for (const call of fc.sample(calls, fuzzing(200))) {
      const expected = await outcome(oracle, `SELECT ${call}`);
      // The WHERE clause sends the same call to the server.
      for (const query of native ? [`SELECT ${call}`] : [`SELECT ${call}`, `SELECT ${call} WHERE true`]) {
        const actual = await outcome(proxied, `META ${query}`);
        const route = (await routeOf(proxied, query)) as keyof typeof counts;
        counts[actual.code === '0A000' && expected.code !== '0A000' ? 'refused' : route]++;
        if (JSON.stringify(actual) !== JSON.stringify(expected)) mismatches.push({ query, actual, expected });
        if (local && route !== 'local' && !query.endsWith('WHERE true')) notLocal.push(query);
      }
    }

    await annotate(JSON.stringify({ ...counts, mismatches: mismatches.length }));
    expect(mismatches).toEqual([]);
    expect(notLocal).toEqual([]);
  });
});
