import type { Backend } from '../../sql/backend.js';

export interface Order<Item> {
  compare(a: Item, b: Item): number;
  /** A number that agrees with `compare` wherever it differs for two items. */
  abbreviate(item: Item): number;
}

const SHORT = 100;
/** A few milliseconds of work. */
const STEPS_BETWEEN_BREATHS = 1 << 17;

/** The items' places in the input, and beside each its abbreviation. */
interface Tape {
  readonly keys: Float64Array;
  readonly places: Uint32Array;
}

/**
 * A stable merge sort that lets other connections, and a cancel request, in between its steps.
 * As in the server, most comparisons are settled by abbreviations, which lie side by side in memory.
 */
export async function sortPolitely<Item>(
  items: readonly Item[],
  order: Order<Item>,
  backend: Backend,
): Promise<Item[]> {
  const { length } = items;
  if (length <= SHORT) return items.toSorted(order.compare);
  let [from, to] = [newTape(length), newTape(length)];
  items.forEach((item, place) => {
    from.keys[place] = order.abbreviate(item);
    from.places[place] = place;
  });
  const breakTie = (a: number, b: number): number => order.compare(items[a] as Item, items[b] as Item);
  for (let width = 1; width < length; width *= 2) {
    for (let start = 0; start < length; start += 2 * width) {
      if (start % STEPS_BETWEEN_BREATHS === 0) await backend.breathe();
      merge(from, to, start, width, breakTie);
    }
    [from, to] = [to, from];
  }
  return items.map((_, index) => items[from.places[index] as number] as Item);
}

function newTape(length: number): Tape {
  return { keys: new Float64Array(length), places: new Uint32Array(length) };
}

/** Merges the two runs of this width that begin at `start`. */
function merge(from: Tape, to: Tape, start: number, width: number, breakTie: (a: number, b: number) => number): void {
  const { keys, places } = from;
  const middle = Math.min(start + width, keys.length);
  const end = Math.min(middle + width, keys.length);
  for (let left = start, right = middle, out = start; out < end; out++) {
    let takeLeft = right === end;
    if (!takeLeft && left < middle) {
      const a = keys[left] as number;
      const b = keys[right] as number;
      takeLeft = a === b ? breakTie(places[left] as number, places[right] as number) <= 0 : a < b;
    }
    const taken = takeLeft ? left++ : right++;
    to.keys[out] = keys[taken] as number;
    to.places[out] = places[taken] as number;
  }
}
