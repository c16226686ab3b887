import type { Backend } from '../../sql/backend.js';

type Comparator<Item> = (a: Item, b: Item) => number;

/** A few milliseconds of work. */
const RUN_LENGTH = 16_384;

/** A stable merge sort that lets other connections, and a cancel request, in between runs. */
export async function sortPolitely<Item>(
  items: readonly Item[],
  compare: Comparator<Item>,
  backend: Backend,
): Promise<Item[]> {
  if (items.length <= RUN_LENGTH) return items.toSorted(compare);
  const middle = items.length >> 1;
  const left = await sortPolitely(items.slice(0, middle), compare, backend);
  const right = await sortPolitely(items.slice(middle), compare, backend);
  const merged: Item[] = [];
  let [l, r] = [0, 0];
  while (l < left.length && r < right.length) {
    if (merged.length % (8 * RUN_LENGTH) === 0) await backend.breathe();
    merged.push((compare(left[l] as Item, right[r] as Item) <= 0 ? left[l++] : right[r++]) as Item);
  }
  return merged.concat(left.slice(l), right.slice(r));
}
