import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { useDatabase, VERSIONS } from '../support/database.js';
import { fuzzing } from '../support/fuzzing.js';
import { FAMILIES } from './generators.js';
import { QUERY_SCHEMA, queries } from './queries.js';
import { outcome, REFERENCE_FUNCTIONS, routeOf } from './support.js';

const TYPES = `
  CREATE TYPE mood AS ENUM ('sad', 'ok');
  CREATE DOMAIN short AS varchar(5);
  CREATE DOMAIN "odd (name)" AS bit(2);`;

const reference = useDatabase(18, { setup: TYPES + QUERY_SCHEMA + REFERENCE_FUNCTIONS });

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

describe('generated queries through the proxy to 14', () => {
  const database = useDatabase(14, { setup: QUERY_SCHEMA });

  test("have 18's answer, or are refused", async ({ annotate }) => {
    const [proxied, oracle] = [await database.connect(), await reference.connectDirect()];
    const counts = { same: 0, refused: 0, invalid: 0 };
    const mismatches: unknown[] = [];

    for (const { text, isOrdered } of fc.sample(queries, fuzzing(250))) {
      const [expected, actual] = await Promise.all([outcome(oracle, text), outcome(proxied, `/* meta */ ${text}`)]);
      if (!isOrdered) for (const { rows } of [expected, actual]) rows?.sort((a, b) => compareJson(a, b));
      // Of several faults, another may be found first. A conflict of collations does not outlast a sub-select.
      if (expected.code && (actual.code || ['42P21', '42P22'].includes(expected.code))) counts.invalid++;
      else if (actual.code === '0A000') counts.refused++;
      else if (compareJson(actual, expected) === 0) counts.same++;
      else mismatches.push({ text, actual, expected });
    }

    await annotate(JSON.stringify(counts));
    expect(mismatches).toEqual([]);
    expect(counts.same).toBeGreaterThan(3 * counts.refused);
  });
});

function compareJson(a: unknown, b: unknown) {
  const [left, right] = [JSON.stringify(a), JSON.stringify(b)];
  return Number(left > right) - Number(left < right);
}
