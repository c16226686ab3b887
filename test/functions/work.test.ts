import { expect, test } from 'vitest';
import { parseArray } from '../../src/functions/local/array-text.js';
import { sort } from '../../src/functions/local/sort.js';
import { INT4 } from '../../src/functions/local/types.js';
import type { Work } from '../../src/sql/work.js';

const NUMBERS = Array.from({ length: 150_001 }, (_, index) => (index * 7919) % 1000);

/** Runs work to its end, and finds the most calls of `count` that it made with no pause. */
function longestStretch<Result>(start: (count: <Value>(value: Value) => Value) => Work<Result>) {
  let [calls, longest] = [0, 0];
  const work = start((value) => {
    longest = Math.max(longest, ++calls);
    return value;
  });
  let step = work.next();
  for (; !step.done; step = work.next()) calls = 0;
  return { result: step.value, longest };
}

test('reading a long array pauses', () => {
  const { result, longest } = longestStretch((count) => parseArray(`{${NUMBERS}}`, { ...INT4, parse: count }));
  expect(result.elements.join()).toBe(NUMBERS.join());
  expect(longest).toBeLessThan(NUMBERS.length / 10);
});

test('a sort pauses inside its longest merge too, and stays stable', () => {
  const places = [...NUMBERS.keys()];
  const compare = (a: number, b: number) => NUMBERS[a] - NUMBERS[b];
  const { result, longest } = longestStretch((count) =>
    sort(places, { abbreviate: () => count(0), compare: (a, b) => count(compare(a, b)) }),
  );
  expect(result.join()).toBe(places.toSorted(compare).join());
  expect(longest).toBeLessThan(NUMBERS.length / 2);
});
