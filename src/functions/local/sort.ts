import { BATCH, repeat, type Work } from '../../sql/work.js';

export interface Order<Item> {
  compare(a: Item, b: Item): number;
  /** A number that agrees with `compare` wherever it differs for two items. */
  abbreviate(item: Item): number;
}

const SHORT = 100;
/** A step of a merge is quicker than reading or printing an element. */
const MERGE_BATCH = 4 * BATCH;

/** The items' places in the input, and beside each its abbreviation. */
interface Tape {
  readonly keys: Float64Array;
  readonly places: Uint32Array;
}

type TieBreak = (a: number, b: number) => number;

/** A stable merge sort. As in the server, most comparisons are settled by abbreviations, which lie side by side. */
export function* sort<Item>(items: readonly Item[], order: Order<Item>): Work<Item[]> {
  const { length } = items;
  if (length <= SHORT) return items.toSorted(order.compare);
  let [from, to] = [newTape(length), newTape(length)];
  yield* repeat(length, (place) => {
    from.keys[place] = order.abbreviate(items[place] as Item);
    from.places[place] = place;
  });
  const breakTie: TieBreak = (a, b) => order.compare(items[a] as Item, items[b] as Item);
  for (let width = 1; width < length; width *= 2) {
    for (let out = 0, left = 0; out < length; out += MERGE_BATCH) {
      if (out > 0) yield;
      left = merge(from, to, width, out, left, breakTie);
    }
    [from, to] = [to, from];
  }
  const sorted = new Array<Item>(length);
  yield* repeat(length, (index) => {
    sorted[index] = items[from.places[index] as number] as Item;
  });
  return sorted;
}

function newTape(length: number): Tape {
  return { keys: new Float64Array(length), places: new Uint32Array(length) };
}

/**
 * Fills one batch of `to`, from `first` on, by merging pairs of runs of this width. Returns how far
 * it got in the left run of its last pair, which is `resumeAt` for the next batch.
 */
function merge(from: Tape, to: Tape, width: number, first: number, resumeAt: number, breakTie: TieBreak): number {
  const { keys, places } = from;
  const last = Math.min(first + MERGE_BATCH, keys.length);
  let left = resumeAt;
  for (let out = first, start = first - (first % (2 * width)); out < last; start += 2 * width) {
    const middle = Math.min(start + width, keys.length);
    const end = Math.min(middle + width, keys.length);
    if (out === start) left = start;
    for (let right = middle + out - left, stop = Math.min(end, last); out < stop; out++) {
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
  return left;
}
