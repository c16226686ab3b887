import type { ForeignKey } from '../../catalog/foreign-keys.js';
import { storedAttribute, storedTable } from '../../catalog/tables.js';
import type { Backend } from '../../sql/backend.js';
import { hasRecord, keyOf, type Row } from '../draft/snapshot.js';
import type { Plan } from '../plan/plan.js';
import { keyList } from '../records/keys.js';
import { rowsOf } from './parents.js';

const MOST_COUNTED = 10_000;

export interface Referrers {
  readonly table: string;
  readonly columns: readonly string[];
  /** Null if the role may not read one of the two tables. */
  readonly count: number | null;
  /** Whether counting stopped there. */
  readonly more: boolean;
}

/** For each foreign key to a table of the result, how many rows refer to the record that a row shows. */
export async function referrers(
  backend: Backend,
  plan: Plan,
  keys: readonly ForeignKey[],
  row: Row,
): Promise<Referrers[]> {
  const found: Referrers[] = [];
  for (const source of plan.sources.filter((candidate) => hasRecord(candidate, row))) {
    const stored = source.key.attributes.flatMap((attribute) => storedAttribute(source.table, attribute) ?? []);
    if (stored.length < source.key.attributes.length) continue;
    const columns = stored.map(({ sql }) => `referenced.${sql}`);
    const record = keyList(source, [keyOf(source, row)], { columns });
    for (const { referenced, referencing, condition } of keys) {
      if (referenced.oid !== storedTable(source.table).oid) continue;
      const sql = `
        SELECT pg_catalog.count(*) FROM (
          SELECT FROM ${record.from} JOIN ${rowsOf(referenced)} referenced ON ${record.condition}
          JOIN ${rowsOf(referencing)} referencing ON ${condition} LIMIT ${MOST_COUNTED + 1}) counted`;
      const allowed = referenced.readable && referencing.readable && condition !== null;
      const count = allowed ? Number((await backend.run({ sql, parameters: record.parameters })).rows[0]?.[0]) : null;
      found.push({
        table: referencing.sql,
        columns: referencing.columns.map(({ name }) => name),
        count: count && Math.min(count, MOST_COUNTED),
        more: (count ?? 0) > MOST_COUNTED,
      });
    }
  }
  return found;
}
