import { repeat, type Work } from '../../sql/work.js';
import type { ArrayValue, Scalar } from './value.js';

/** The items of an array's first dimension, each with all the elements beneath it. */
export function* rowsOf({ dimensions, elements }: ArrayValue): Work<Scalar[][]> {
  const length = dimensions[0]?.length ?? 0;
  const width = elements.length / length;
  const rows: Scalar[][] = [];
  yield* repeat(length, (row) => rows.push(elements.slice(row * width, (row + 1) * width)));
  return rows;
}

/** An array with the same dimensions and bounds, and these rows. */
export function* fromRows({ dimensions }: ArrayValue, rows: readonly (readonly Scalar[])[]): Work<ArrayValue> {
  const elements: Scalar[] = [];
  yield* repeat(rows.length, (row) => {
    for (const element of rows[row] ?? []) elements.push(element);
  });
  return { dimensions, elements };
}
