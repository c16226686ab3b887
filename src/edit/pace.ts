import type { Backend } from '../sql/backend.js';

const ITEMS_PER_BREATH = 1000;

/** Like `map`, but lets other connections run now and then, and heeds a cancel. */
export async function mapPaced<Item, Result>(
  backend: Backend,
  items: Iterable<Item>,
  transform: (item: Item) => Result,
): Promise<Result[]> {
  const results: Result[] = [];
  for (const item of items) {
    if (results.push(transform(item)) % ITEMS_PER_BREATH === 0) await backend.breathe();
  }
  return results;
}
