import type { Effects } from '../../catalog/effects.js';
import { storedAttribute, storedTable, type Table, userAttributes } from '../../catalog/tables.js';
import { listRows } from '../draft/error.js';
import type { Write } from '../draft/writes.js';
import type { Plan, Refusal } from '../plan/plan.js';
import { restorable } from '../records/originals.js';

/** The deletes whose records UNDO cannot put back as they were. */
export interface Unkept {
  readonly tooLarge: readonly Write[];
  readonly inClosedChild: readonly Write[];
}

/** Why UNDO cannot insert. A rule is no reason, since it may well let the row through, and APPLY sees if it has not. */
export function reinsertionRefusal({ target, refusals }: Plan): Refusal | undefined {
  return target?.table.redirected.includes('insert') ? undefined : refusals.insert;
}

/** A sentence for each way in which deleted rows will not come back whole. */
export function lostOnDelete(plan: Plan, { tooLarge, inClosedChild }: Unkept): string[] {
  const table = plan.target?.table;
  if (!table) return [];
  const refusal = reinsertionRefusal(plan);
  if (refusal) return [`UNDO cannot bring back deleted rows: ${refusal.reason}`];
  const rows = (writes: readonly Write[]): string => listRows(writes.map(({ row }) => row));
  const sentences = [
    tooLarge.length > 0 &&
      `UNDO cannot bring back ${rows(tooLarge)}, whose other columns are more than maxBytes and maxMemory let it keep`,
    inClosedChild.length > 0 &&
      `UNDO puts ${rows(inClosedChild)} into the parent table, since this role may not read and write the child`,
    storedTable(table).redirected.includes('insert') &&
      `UNDO cannot bring back a deleted row if a rule on ${storedTable(table).sql} replaces its INSERT`,
    ...lostColumns(table),
  ];
  return sentences.filter((sentence) => sentence !== false);
}

function lostColumns(table: Table): (string | false)[] {
  const stored = storedTable(table);
  if (stored.kind === 'v') return [`UNDO cannot bring back columns that view ${table.sql} does not show`];
  const shown = new Set(userAttributes(table).map((attribute) => storedAttribute(table, attribute)));
  const kept = new Set(restorable(table).map((attribute) => storedAttribute(table, attribute)));
  const lost = userAttributes(stored).filter((one) => one.computed !== 'generated' && !kept.has(one));
  const names = (inView: boolean): string =>
    lost.flatMap((one) => (shown.has(one) === inView ? one.sql : [])).join(', ');
  return [
    names(false) !== '' && `UNDO cannot bring back columns that view ${table.sql} does not show: ${names(false)}`,
    names(true) !== '' &&
      `UNDO cannot bring back columns of ${table.sql} that this role may not read and insert: ${names(true)}`,
  ];
}

/** A sentence for each thing that the statements set off, and that their inverse does not take back. */
export function sideEffects({ reached, triggers, rules }: Effects): string[] {
  const effects = [
    ...reached.flatMap(({ sql, lossyKey }) =>
      lossyKey ? `what foreign key ${lossyKey} does to ${sql} by cascade` : [],
    ),
    ...triggers.map(({ name }) => `the effects of trigger ${name}`),
    ...rules.map(({ name }) => `the effects of rule ${name}`),
  ];
  return [...new Set(effects)].map((effect) => `UNDO does not reverse ${effect}`);
}
