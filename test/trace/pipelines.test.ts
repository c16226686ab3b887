import fc from 'fast-check';
import { expect, it } from 'vitest';
import { useDatabase } from '../support/database.js';
import { fuzzing } from '../support/fuzzing.js';
import { encode, pipeline } from '../support/pipelines.js';
import { play } from '../support/wire.js';

const database = useDatabase(14, { proxy: { trace: true } });

it('random pipelines get the same replies while a trace runs, and it has their errors', async () => {
  const untraced = await database.through({});
  const reader = await database.connect();
  const cuts = fc.option(fc.array(fc.integer({ min: 1, max: 120 }), { minLength: 1, maxLength: 5 }), {
    nil: undefined,
  });
  const property = fc.asyncProperty(pipeline, cuts, async (messages, cuts) => {
    const script = messages.map(encode);
    await reader.query('META TRACE START');
    const [expected, actual] = await Promise.all([play(untraced, script), play(database.proxied, script, { cuts })]);
    expect(actual).toEqual(expected);

    const { rows } = await reader.query('META TRACE');
    const errors = actual.flatMap((reply) => /^E ERROR (\w+)/.exec(reply)?.[1] ?? []);
    expect(rows.flatMap(({ sqlstate }) => sqlstate ?? []).sort()).toEqual(errors.sort());
    expect(rows.at(-1).statement).toBe(messages.at(-1)?.[1]);
  });
  await fc.assert(property, fuzzing(60));
});
