import type { Backend } from '../../sql/backend.js';
import { mapPaced } from '../../sql/work.js';
import type { Draft } from '../draft/draft.js';
import type { Action } from '../draft/values.js';
import { type Write, WriteSet } from '../draft/writes.js';
import { inOrder } from './order.js';
import { statementOf } from './statements.js';

export interface Statement {
  readonly row: number;
  readonly action: Action;
  /** Ends with a semicolon. */
  readonly sql: string;
}

export async function orderedWrites(backend: Backend, draft: Draft): Promise<Write[]> {
  const writes = new WriteSet(draft.plan, draft.snapshot);
  await mapPaced(backend, draft.inOrder(), ([number, change]) => writes.add(number, change));
  return inOrder(writes, draft);
}

/** The statements that APPLY would run. */
export async function diff(backend: Backend, draft: Draft): Promise<Statement[]> {
  return mapPaced(backend, await orderedWrites(backend, draft), (write) => statement(write, statementOf(write)));
}

/** The same with no connection. Each one's text is made only when it is read, since a page shows few of many. */
export function lazyDiff(draft: Draft): Statement[] {
  const writes = new WriteSet(draft.plan, draft.snapshot);
  for (const [number, change] of draft.inOrder()) writes.add(number, change);
  return inOrder(writes, draft).map((write) => ({
    row: write.row,
    action: write.action,
    get sql(): string {
      return `${statementOf(write)};`;
    },
  }));
}

export function statement({ row, action }: Write, sql: string): Statement {
  return { row, action, sql: `${sql};` };
}
