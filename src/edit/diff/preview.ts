import { each, finish, type Work } from '../../sql/work.js';
import type { Change } from '../draft/changes.js';
import type { Draft } from '../draft/draft.js';
import type { Action } from '../draft/values.js';
import { type Write, WriteSet } from '../draft/writes.js';
import { type Statement, textOf } from './diff.js';
import { likelyOrder, orderingColumns } from './order.js';
import type { Group } from './statements.js';

// DIFF with no connection, so with a statement for each write, in the likeliest order.

export interface Preview {
  readonly counts: Readonly<Record<Action, number>>;
  /** At least the first few that were asked for. The text of each is made only when it is read. */
  readonly statements: Statement[];
}

export function previewAll(draft: Draft): Statement[] {
  return finish(previewing(draft)).statements;
}

export function* previewing(draft: Draft, wanted: number = Number.POSITIVE_INFINITY): Work<Preview> {
  const start = draft.changes.size > wanted ? yield* startOf(draft, wanted) : undefined;
  const set = new WriteSet(draft.plan, draft.snapshot);
  const { generation } = draft.snapshot;
  // Staged changes say nothing about rows that have been replaced meanwhile.
  yield* each(
    start?.changes ?? draft.inOrder(),
    ([number, change]) => draft.snapshot.generation === generation && set.add(number, change),
  );
  const counts = { update: 0, insert: 0, delete: 0 };
  const statements: Statement[] = [];
  yield* each(yield* likelyOrder(set, draft), (write) => {
    counts[write.action]++;
    statements.push(new LazyStatement([write]));
  });
  return { counts: start?.counts ?? counts, statements };
}

interface Start extends Pick<Preview, 'counts'> {
  readonly changes: [number, Change][];
}

/** The changes behind the first statements, if each change is a statement and none has to wait for another. */
function* startOf(draft: Draft, wanted: number): Work<Start | undefined> {
  const ordering = orderingColumns(draft.plan);
  if (!ordering || draft.backwards) return undefined;
  const { generation } = draft.snapshot;
  const counts = { update: 0, insert: 0, delete: 0 };
  const first: Record<Action, [number, Change][]> = { update: [], insert: [], delete: [] };
  let independent = true;
  yield* each(draft.changes, (entry) => {
    const [, { action, cells }] = entry;
    if (counts[action]++ < wanted) first[action].push(entry);
    if (action === 'update' && ordering.some((column) => cells.has(column))) independent = false;
  });
  if (!independent || draft.snapshot.generation !== generation) return undefined;
  return { counts, changes: [...first.delete, ...first.update, ...first.insert].slice(0, wanted) };
}

class LazyStatement implements Statement {
  readonly row: number;
  readonly action: Action;
  readonly writes: Group;

  constructor(group: Group) {
    [{ row: this.row, action: this.action }] = group as [Write];
    this.writes = group;
  }

  get sql(): string {
    return textOf(this.writes);
  }
}
