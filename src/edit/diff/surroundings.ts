import { type Constraint, constraintLookup } from '../../catalog/constraints.js';
import { type Effects, effectsLookup } from '../../catalog/effects.js';
import { type Attribute, storedAttribute, type Table } from '../../catalog/tables.js';
import { arrayLiteral } from '../../sql/quote.js';
import type { Action } from '../draft/values.js';
import type { Write } from '../draft/writes.js';
import type { Plan } from '../plan/plan.js';
import type { Reply, Trip } from '../records/trip.js';

/** What the catalog says now of the tables that some writes reach. */
export interface Surroundings extends Effects {
  readonly constraints: readonly Constraint[];
}

export function askSurroundings(trip: Trip, plan: Plan, writes: readonly Write[]): Reply<Surroundings> {
  const written = new Map<number, Set<Action>>();
  const updated = new Map<Attribute, Table>();
  for (const { action, source, into, assignments } of writes) {
    const { oid } = into ?? source.table;
    written.set(oid, (written.get(oid) ?? new Set<Action>()).add(action));
    if (action === 'update') for (const attribute of assignments.keys()) updated.set(attribute, source.table);
  }
  const names = [...updated].map(([attribute, table]) => storedName(table, attribute) ?? null);
  const read = plan.sources.map(({ table }) => table.oid);
  const effects = trip.lookUp(
    effectsLookup({ written, updated: names.includes(null) ? null : arrayLiteral(names), read }),
  );
  const constraints = writes.length > 1 ? trip.lookUp(constraintLookup([...written.keys()])) : undefined;
  return () => ({ ...effects(), constraints: constraints?.() ?? [] });
}

/** The name of the column that holds an attribute's values, if that is known. */
export function storedName(table: Table, attribute: Attribute): string | undefined {
  return table.kind === 'v' && !table.base ? undefined : storedAttribute(table, attribute)?.name;
}
