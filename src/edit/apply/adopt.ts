import type { Backend } from '../../sql/backend.js';
import { mapPaced } from '../../sql/work.js';
import { type Change, deletionOf, updateOf, withUnjoined } from '../draft/changes.js';
import type { Draft } from '../draft/draft.js';
import { hasRecord, keyOf, type Row } from '../draft/snapshot.js';
import type { Plan, Source } from '../plan/plan.js';
import { literal } from '../records/conditions.js';
import type { ReadBack } from './read-back.js';
import { replace } from './replace.js';

/** Whether two rows show the same record of a source. */
export function sameRecord(source: Source, a: Row | undefined, b: Row | undefined): boolean {
  if (!a || !b || !hasRecord(source, a)) return false;
  const key = keyOf(source, b);
  return keyOf(source, a).every((part, index) => part === key[index]);
}

/** Takes staged changes over to rows that were read again, and never from one record to another. */
export class Carrier {
  private readonly plan: Plan;
  private readonly dropped: string[] = [];

  constructor(plan: Plan) {
    this.plan = plan;
  }

  /** What is left of a change for `row`. `remains` says which of its records that still shows. */
  carry(
    number: number,
    change: Change,
    row: Row | undefined,
    remains: (source: Source) => boolean,
  ): Change | undefined {
    const { columns, target } = this.plan;
    if (change.action === 'insert') return change;
    const cells = new Map(change.cells);
    for (const [column, value] of cells) {
      const origin = columns[column]?.origin;
      if (!origin || remains(origin.source)) continue;
      this.dropped.push(`row ${number}: ${origin.attribute.sql} = ${literal(origin.attribute, value)}`);
      cells.delete(column);
    }
    const kept = cells.size === change.cells?.size ? change.cells : cells;
    const update = row && withUnjoined(updateOf(kept, row.exact), change.unjoined);
    if (change.action === 'update') return update;
    if (target && remains(target)) return deletionOf(this.plan, update);
    this.dropped.push(`row ${number}: DELETE`);
    return update;
  }

  /** Says what was dropped, and returns whether anything was. */
  report(backend: Backend): boolean {
    if (this.dropped.length === 0) return false;
    backend.notice('these staged changes have no row to go to, and were dropped', { detail: this.dropped.join('\n') });
    return true;
  }
}

/** Puts rows that were read again in the place of the draft's. Returns whether a staged change had to be dropped. */
export async function adopt(backend: Backend, draft: Draft, { fresh, former }: ReadBack): Promise<boolean> {
  const carrier = new Carrier(draft.plan);
  const kept = new Map<number, Change | undefined>();
  await mapPaced(backend, draft.changes, ([number, change]) => {
    if (!fresh.has(number)) return;
    const row = fresh.get(number);
    const remains = (source: Source): boolean => sameRecord(source, former.get(number) ?? row, row);
    kept.set(number, carrier.carry(number, change, row, remains));
  });
  await replace(draft, fresh, kept);
  return carrier.report(backend);
}
