import type { Backend } from '../../sql/backend.js';
import { type Change, combine, DELETION } from '../draft/changes.js';
import type { Draft } from '../draft/draft.js';
import { keyOf, recordId } from '../draft/snapshot.js';
import type { Source } from '../plan/plan.js';
import { Carrier, sameRecord } from './adopt.js';
import type { Applied } from './undo.js';

/** Puts the rows back as they were before an APPLY, and stages its changes again beneath those made since. */
export function takeBack(backend: Backend, draft: Draft, applied: Applied, changes: ReadonlyMap<number, Change>): void {
  const { plan, snapshot } = draft;
  // What was staged since on a record that the APPLY joined must not pass to the one that comes back.
  const carrier = new Carrier(plan);
  const later = new Map<number, Change | undefined>();
  for (const [number, change] of plan.sources.length > 1 ? draft.changes : []) {
    const [row, written] = [snapshot.get(number), applied.after.get(number)];
    const remains = (source: Source): boolean =>
      applied.before.get(number) ? sameRecord(source, written, row) : source === plan.target;
    if (applied.before.has(number)) later.set(number, carrier.carry(number, change, row, remains));
  }
  draft.put(later);
  carrier.report(backend);

  snapshot.replace(applied.before);
  // A deleted record took all the rows that showed it along, and UNDO has staged each of them as new.
  const alongside = [...applied.removed.keys()].flatMap((number) =>
    draft.changes.has(number) && !changes.has(number) ? [[number, DELETION] as const] : [],
  );
  const restaged = [...(plan.repeats ? unsuperseded(draft, changes) : changes), ...alongside].map(
    ([number, change]) => {
      const combined = combine(plan, change, draft.changes.get(number), snapshot.get(number));
      return [number, combined?.action === 'update' && isEmpty(combined) ? undefined : combined] as const;
    },
  );
  draft.put(new Map(restaged));
  draft.backwards = applied.backwards;
}

function isEmpty({ cells, unjoined }: Change): boolean {
  return !cells?.size && !unjoined;
}

/** The changes less the cells that have been set again or deleted since, perhaps in another row that shows their record. */
function unsuperseded(draft: Draft, changes: ReadonlyMap<number, Change>): Map<number, Change> {
  const { plan, snapshot } = draft;
  const idOf = (number: number, source: Source | undefined, attribute = ''): string | undefined => {
    const row = snapshot.get(number);
    return row && source && `${recordId(source, keyOf(source, row))}\0${attribute}`;
  };
  const superseded = new Set<string | undefined>();
  for (const [number, { action, cells }] of draft.changes) {
    if (action === 'delete') superseded.add(idOf(number, plan.target));
    for (const column of cells?.keys() ?? []) {
      const origin = plan.columns[column]?.origin;
      superseded.add(idOf(number, origin?.source, origin?.attribute.name));
    }
  }
  superseded.delete(undefined);

  const left = new Map(changes);
  for (const [number, change] of superseded.size > 0 ? changes : []) {
    const cells = [...(change.cells ?? [])].filter(([column]) => {
      const origin = plan.columns[column]?.origin;
      return ['', origin?.attribute.name].every((name) => !superseded.has(idOf(number, origin?.source, name)));
    });
    left.set(number, { ...change, cells: new Map(cells) });
  }
  return left;
}
