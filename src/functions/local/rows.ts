import type { ArrayValue, Scalar } from './value.js';

/** The items of an array's first dimension, each with all the elements beneath it. */
export function rowsOf({ dimensions, elements }: ArrayValue): Scalar[][] {
  const length = dimensions[0]?.length ?? 0;
  const width = elements.length / length;
  return Array.from({ length }, (_, row) => elements.slice(row * width, (row + 1) * width));
}
