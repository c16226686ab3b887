import type { Backend } from '../../../sql/backend.js';
import { arrayLiteral } from '../../../sql/quote.js';
import type { Action } from '../../draft/values.js';
import type { Write } from '../../draft/writes.js';
import type { Plan, Source } from '../../plan/plan.js';

/** As in `pg_trigger.tgtype`, where 64 is INSTEAD OF. */
export const TRIGGER_BITS: Readonly<Record<Action, number>> = { insert: 4, delete: 8, update: 16 };

/** Before 15, a partition's copy of its parent's trigger is marked as internal, but its function is not built in. */
export const USER_TRIGGER = "tgenabled <> 'D' AND (NOT tgisinternal OR tgfoid >= 16384)";

// A write reaches partitions, children, a view's tables, and by cascade other tables, where it may be of another kind.
// An update can also move a row between partitions. A trigger or a rule in any of them may write anywhere.
const DISTURBED = `
  WITH RECURSIVE reached (relation, actions, cascaded) AS (
    SELECT relation, $2::int, false FROM unnest($1::oid[]) relation
    UNION
    SELECT next.* FROM reached, LATERAL (
      SELECT inhrelid, CASE WHEN actions & 16 > 0 THEN 28 ELSE actions END, cascaded
      FROM pg_catalog.pg_inherits WHERE inhparent = relation
      UNION ALL
      SELECT refobjid, actions, cascaded FROM pg_catalog.pg_rewrite r
      JOIN pg_catalog.pg_depend ON classid = r.tableoid AND objid = r.oid AND refclassid = 'pg_catalog.pg_class'::regclass
      WHERE ev_class = relation AND ev_type = '1'
      UNION ALL
      SELECT conrelid, 24, cascaded OR actions & 8 > 0 FROM pg_catalog.pg_constraint
      WHERE contype = 'f' AND confrelid = relation
        AND (actions & 8 > 0 AND confdeltype NOT IN ('a', 'r') OR actions & 16 > 0 AND confupdtype NOT IN ('a', 'r'))
    ) next),
  triggers AS (
    SELECT t.* FROM reached JOIN pg_catalog.pg_trigger t ON tgrelid = relation
    WHERE ${USER_TRIGGER} AND tgtype & actions > 0)
  SELECT source, (SELECT string_agg(DISTINCT format('%s.%I', connamespace::regnamespace, conname), ', ')
                  FROM triggers JOIN pg_catalog.pg_constraint c ON c.oid = tgconstraint
                  WHERE tginitdeferred AND has_schema_privilege(connamespace, 'USAGE')),
         EXISTS (SELECT FROM triggers WHERE tgtype & 64 > 0)
  FROM unnest($3::oid[]) source
  WHERE NOT EXISTS (SELECT FROM pg_catalog.pg_trigger WHERE tgrelid = source AND tgtype & 64 > 0)
    AND EXISTS (
      SELECT FROM reached
      WHERE cascaded AND relation = source
         OR EXISTS (TABLE triggers)
         OR EXISTS (SELECT FROM pg_catalog.pg_rewrite WHERE ev_class = relation AND ev_type <> '1'))`;

export interface Disturbance {
  /** All but those with no key, whose version tells, and views that an INSTEAD OF trigger is trusted to write. */
  readonly sources: readonly Source[];
  /** The triggers that wait for the commit, as a list for SET CONSTRAINTS. */
  readonly deferred: string | undefined;
  /** False if an INSTEAD OF trigger is reached: its view may be of a kind that takes no row locks. */
  readonly lockable: boolean;
}

/** Whose records these writes may change through a trigger, a rule or a delete's cascade. */
export async function foresee(backend: Backend, plan: Plan, writes: readonly Write[]): Promise<Disturbance> {
  const keyed = plan.sources.filter(({ key }) => !key.version);
  const oids = (sources: Iterable<Source>): string => arrayLiteral([...sources].map(({ table }) => String(table.oid)));
  const actions = writes.reduce((bits, { action }) => bits | TRIGGER_BITS[action], 0);
  const { rows } = await backend.run({
    sql: DISTURBED,
    parameters: [oids(new Set(writes.map(({ source }) => source))), String(actions), oids(keyed)],
  });
  const sources = keyed.filter(({ table }) => rows.some(([oid]) => Number(oid) === table.oid));
  return { sources, deferred: rows[0]?.[1] ?? undefined, lockable: rows[0]?.[2] === 'f' };
}
