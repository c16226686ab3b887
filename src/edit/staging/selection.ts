import { each, type Work } from '../../sql/work.js';
import type { Draft } from '../draft/draft.js';
import type { Expression } from './expression.js';

export type Range = readonly [first: number, last: number];

/** Some rows of an edit: those of `rows` for which `where` is true. */
export interface Selection {
  readonly rows: 'all' | readonly (number | Range)[];
  readonly where?: Expression | undefined;
}

/**
 * The numbers of the rows that are named, in order and each once. A range may span the gaps that
 * deleted rows have left, but must hold a row and lie within the edit.
 */
function* named(draft: Draft, rows: Selection['rows']): Work<number[]> {
  if (rows === 'all') return draft.numbers();
  const ranges = rows.map((item): Range => (typeof item === 'number' ? [item, item] : item));
  const numbers: number[] = [];
  let reached = 0;
  yield* each(
    ranges.sort(([a], [b]) => a - b),
    ([first, last]) => {
      if (first < 1) draft.expectRow(first);
      if (last > draft.lastNumber) draft.expectRow(last);
      for (let number = Math.max(first, reached + 1); number <= last; number++) {
        if (draft.has(number)) numbers.push(number);
      }
      reached = Math.max(reached, last);
      let found = first;
      while (found <= last && !draft.has(found)) found++;
      if (found > last) draft.expectRow(first);
    },
  );
  return numbers;
}

/** Which rows a command can be about: any, those that are not deleted, or those that have something staged. */
export type Among = 'all' | 'surviving' | 'staged';

export function* rowsAmong(draft: Draft, rows: Selection['rows'], among: Among): Work<number[]> {
  const numbers = yield* named(draft, rows);
  if (among === 'all') return numbers;
  return numbers.filter((number) => (among === 'staged' ? draft.changes.has(number) : !draft.isDeleted(number)));
}
