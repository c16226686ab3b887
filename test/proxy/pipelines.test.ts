import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { useDatabase, VERSIONS } from '../support/database.js';
import { fuzzing } from '../support/fuzzing.js';
import { encode, pipeline } from '../support/pipelines.js';
import { play } from '../support/wire.js';

const oracle = useDatabase(18);

/** The one difference that docs/commands.md lists for such pipelines: why a spent unnamed portal is refused. */
function lessKnownDifference(actual: string[], expected: string[]) {
  return actual.map((reply, index) => {
    const known = reply === 'E ERROR 34000 portal "" does not exist' && expected[index]?.startsWith('E ERROR 25P02');
    return known && actual[index + 1] === 'Z E' ? expected[index] : reply;
  });
}

describe.each(VERSIONS)('random pipelines through the proxy to PostgreSQL %i', (version) => {
  const database = useDatabase(version);

  it('get the replies that PostgreSQL 18 gives directly', async () => {
    const cuts = fc.option(fc.array(fc.integer({ min: 1, max: 120 }), { minLength: 1, maxLength: 5 }), {
      nil: undefined,
      freq: 2,
    });
    const property = fc.asyncProperty(pipeline, cuts, async (messages, cuts) => {
      const script = messages.map(encode);
      const [expected, actual] = await Promise.all([
        play(oracle.direct, script),
        play(database.proxied, script, { cuts }),
      ]);
      expect(lessKnownDifference(actual, expected)).toEqual(expected);
    });
    await fc.assert(property, fuzzing(150));
  });
});
