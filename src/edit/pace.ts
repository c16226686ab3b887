import type { Backend } from '../sql/backend.js';

const ITEMS_PER_BREATH = 1000;

/** Collects what a generator makes, letting other connections run now and then. */
export async function collect<Item>(backend: Backend, items: Iterable<Item>): Promise<Item[]> {
  const collected: Item[] = [];
  for (const item of items) {
    if (collected.push(item) % ITEMS_PER_BREATH === 0) await backend.breathe();
  }
  return collected;
}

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
