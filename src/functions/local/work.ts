import type { Backend } from '../../sql/backend.js';

/** A computation that yields wherever it can pause. */
export type Work<Result> = Generator<void, Result, void>;

/** This many elements are a few milliseconds of work. */
export const BATCH = 8192;

export function finish<Result>(work: Work<Result>): Result {
  let step = work.next();
  while (!step.done) step = work.next();
  return step.value;
}

/** Lets other connections, and a cancel request, in at each pause. */
export async function politely<Result>(work: Work<Result>, backend: Backend): Promise<Result> {
  let step = work.next();
  for (; !step.done; step = work.next()) await backend.breathe();
  return step.value;
}

/** Calls `visit` for each index below `count`, with a pause between batches. */
export function* repeat(count: number, visit: (index: number) => void): Work<void> {
  for (let start = 0; start < count; start += BATCH) {
    if (start > 0) yield;
    for (let index = start; index < Math.min(start + BATCH, count); index++) visit(index);
  }
}
