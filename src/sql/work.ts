/** What long work on the event loop answers to. A `Backend` is one. */
export interface Pacer {
  /** Lets other connections run. Throws if the work is no longer wanted. */
  breathe(): Promise<void>;
}

/** A computation that yields wherever it can pause. */
export type Work<Result> = Generator<void, Result, void>;

/** How long work may keep the event loop. */
const SLICE_MS = 8;
/** This many elements of an array are a few milliseconds of work. */
export const BATCH = 8192;
/** Reading the clock costs as much as a small item does. */
const ITEMS_PER_PAUSE = 16;

/** Works that wait for a slice, in the order of their asking. */
const waiting: (() => void)[] = [];

/** Resolves after the sockets have been served. One work goes on in each turn, so many delay others no more than one. */
export function nextTurn(): Promise<void> {
  return new Promise((resolve) => {
    if (waiting.push(resolve) === 1) setImmediate(giveTurn);
  });
}

function giveTurn(): void {
  waiting.shift()?.();
  if (waiting.length > 0) setImmediate(giveTurn);
}

/** Runs work with no pause. Only for work that is known to be small. */
export function finish<Result>(work: Work<Result>): Result {
  let step = work.next();
  while (!step.done) step = work.next();
  return step.value;
}

/** Runs work in slices of time, between which other connections are served and a cancel is heeded. */
export async function paced<Result>(pacer: Pacer, work: Work<Result>): Promise<Result> {
  let sliceEnd = performance.now() + SLICE_MS;
  for (;;) {
    const step = work.next();
    if (step.done) return step.value;
    if (performance.now() < sliceEnd) continue;
    await pacer.breathe();
    sliceEnd = performance.now() + SLICE_MS;
  }
}

/** Calls `visit` for each index below `count`. Each call must be as quick as a comparison. */
export function* repeat(count: number, visit: (index: number) => void): Work<void> {
  for (let start = 0; start < count; start += BATCH) {
    if (start > 0) yield;
    for (let index = start; index < Math.min(start + BATCH, count); index++) visit(index);
  }
}

/** Calls `visit` for each item, such as a row. */
export function* each<Item>(items: Iterable<Item>, visit: (item: Item) => void): Work<void> {
  let visited = 0;
  for (const item of items) {
    visit(item);
    if (++visited % ITEMS_PER_PAUSE === 0) yield;
  }
}

/** Like `map`, in slices of time. */
export async function mapPaced<Item, Result>(
  pacer: Pacer,
  items: Iterable<Item>,
  transform: (item: Item) => Result,
): Promise<Result[]> {
  const results: Result[] = [];
  await paced(
    pacer,
    each(items, (item) => results.push(transform(item))),
  );
  return results;
}
