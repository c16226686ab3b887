import { nextTurn } from '../../sql/work.js';
import type { Changes } from '../draft/changes.js';
import type { Draft } from '../draft/draft.js';
import type { RowChanges } from '../draft/snapshot.js';

const ROWS_PER_TURN = 4000;

/** Replaces rows and staged changes. Other connections are served meanwhile, but no cancel can stop it half done. */
export async function replace(draft: Draft, rows: RowChanges, changes: Changes): Promise<void> {
  await inTurns(rows, (some) => draft.snapshot.replace(some));
  await inTurns(changes, (some) => draft.put(some));
}

async function inTurns<Item>(all: ReadonlyMap<number, Item>, take: (some: Map<number, Item>) => void): Promise<void> {
  let some = new Map<number, Item>();
  for (const [number, item] of all) {
    if (some.set(number, item).size < ROWS_PER_TURN) continue;
    take(some);
    some = new Map();
    await nextTurn();
  }
  if (some.size > 0) take(some);
}
