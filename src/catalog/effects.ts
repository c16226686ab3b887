import { entriesOf, type Lookup, oidArray } from './queries.js';
import type { Action } from './tables.js';

/** What statements on some relations can set off. */
export interface Effects {
  /** The relations that they can write: those named, and those behind views, in partitions and across cascades. */
  readonly reached: readonly Reached[];
  readonly triggers: readonly Trigger[];
  readonly rules: readonly Rule[];
  /** The tables that hold the rows of the relations that are read. */
  readonly stored: readonly number[];
  /** Whether the server counts every write to those. */
  readonly counted: boolean;
  /** Whether the role may run a DO block. */
  readonly plpgsql: boolean;
}

export interface Reached {
  readonly oid: number;
  readonly sql: string;
  /** The strongest action of a foreign key on the way to it. Only `update` can give a row another row's key. */
  readonly cascade: 'delete' | 'update' | null;
  /** The foreign key that leads to it, unless changing the referenced value back would reverse what that does. */
  readonly lossyKey: string | null;
  readonly rowSecurity: boolean;
}

export interface Trigger {
  readonly name: string;
  readonly timing: 'before' | 'after' | 'instead';
  /** The name that SET CONSTRAINTS knows it by, if it can wait for the commit. */
  readonly constraint: string | null;
  readonly initiallyDeferred: boolean;
  /** The body of its function. */
  readonly source: string;
}

export interface Rule {
  readonly name: string;
  readonly action: Action;
  /** Whether it can replace one of the statements themselves. */
  readonly instead: boolean;
}

/** As in `pg_trigger.tgtype`, where 2 is BEFORE and 64 is INSTEAD OF. */
const BITS: Readonly<Record<Action, number>> = { insert: 4, delete: 8, update: 16 };

/** The partitions, children or a view's tables of `relation`. */
const BEHIND = `
  SELECT inhrelid, true FROM pg_catalog.pg_inherits WHERE inhparent = relation
  UNION ALL
  SELECT refobjid, false FROM pg_catalog.pg_rewrite r JOIN pg_catalog.pg_depend ON classid = r.tableoid AND objid = r.oid
  WHERE ev_class = relation AND ev_type = '1' AND refclassid = 'pg_catalog.pg_class'::pg_catalog.regclass::pg_catalog.oid`;

/** The relations in an array, and all that are behind them. */
export function withRelationsBehind(oids: string): string {
  return `
    WITH RECURSIVE behind (relation) AS (
      SELECT pg_catalog.unnest(${oids}::pg_catalog.oid[])
      UNION SELECT next.oid FROM behind, LATERAL (${BEHIND}) next (oid))
    SELECT relation FROM behind`;
}

/** Of the constraint `own`, which may be a partition's copy of the one that the user declared. */
const DECLARED_NAME = `(
  WITH RECURSIVE copied (name, parent) AS (
    SELECT own.conname, own.conparentid
    UNION ALL SELECT conname, conparentid FROM copied JOIN pg_catalog.pg_constraint ON oid = parent)
  SELECT name FROM copied WHERE parent = '0')`;

/** A further bit, for an update that may move a row between partitions. Their triggers see a delete and an insert. */
const MOVES = 128;

/** So does the constraint `own`, unless it refers to the whole partitioned table and the server is 15 or later. */
const SEES_DELETE = `(actions & 8 > 0 OR actions & ${MOVES} > 0
  AND (conparentid = '0' OR pg_catalog.current_setting('server_version_num')::pg_catalog.int4 < 150000))`;

// A cascade can be of another kind than its cause. Its strength is 1 for a delete's and 2 for one that may change a key.
// Actions "a" and "r" of a foreign key change nothing.
// Before 15, a partition's copy of its parent's trigger is marked as internal, but its function is not built in.
const EFFECTS = `
  WITH RECURSIVE reached (relation, actions, strength, lossy) AS (
    SELECT pg_catalog.unnest($1::pg_catalog.oid[]), pg_catalog.unnest($2::pg_catalog.int4[]), 0, NULL::pg_catalog.name
    UNION
    SELECT next.* FROM reached, LATERAL (
      SELECT oid, CASE WHEN child AND actions & 16 > 0 THEN actions | ${MOVES} ELSE actions END, strength, NULL
      FROM (${BEHIND}) behind (oid, child)
      UNION ALL
      SELECT conrelid, CASE confdeltype WHEN 'c' THEN 8 ELSE 16 END,
             GREATEST(strength, CASE confdeltype WHEN 'd' THEN 2 ELSE 1 END), ${DECLARED_NAME}
      FROM pg_catalog.pg_constraint own WHERE confrelid = relation AND ${SEES_DELETE} AND confdeltype NOT IN ('a', 'r')
      UNION ALL
      SELECT conrelid, 16, 2, CASE WHEN confupdtype <> 'c' THEN ${DECLARED_NAME} END FROM pg_catalog.pg_constraint own
      WHERE confrelid = relation AND actions & 16 > 0 AND confupdtype NOT IN ('a', 'r') AND EXISTS (
        SELECT FROM pg_catalog.pg_attribute WHERE attrelid = relation AND attnum = ANY (confkey) AND CASE
          WHEN strength > 0 THEN strength = 2 OR NOT attnotnull
          ELSE $3::pg_catalog.name[] IS NULL OR attname = ANY ($3) OR attgenerated <> '' END)
    ) next),
  stored AS (
    SELECT oid, relkind FROM pg_catalog.pg_class WHERE oid IN (${withRelationsBehind('$4')}) AND relkind IN ('r', 'f'))
  SELECT pg_catalog.to_json(entry) FROM (SELECT
    ARRAY(SELECT pg_catalog.json_build_object('oid', relation::pg_catalog.int8, 'rowSecurity', relrowsecurity,
                                              'cascade', (ARRAY['delete', 'update'])[strength],
                                              'sql', oid::pg_catalog.regclass, 'lossyKey', pg_catalog.quote_ident(lossy))
          FROM reached JOIN pg_catalog.pg_class ON oid = relation) AS reached,
    ARRAY(SELECT pg_catalog.to_json(found) FROM (
      SELECT DISTINCT pg_catalog.quote_ident(tgname) AS name, prosrc AS source, tginitdeferred AS "initiallyDeferred",
             CASE WHEN tgtype & 64 > 0 THEN 'instead' WHEN tgtype & 2 > 0 THEN 'before' ELSE 'after' END AS timing,
             (SELECT pg_catalog.format('%s.%I', connamespace::pg_catalog.regnamespace, conname)
              FROM pg_catalog.pg_constraint WHERE oid = tgconstraint AND condeferrable) AS constraint
      FROM reached JOIN pg_catalog.pg_trigger ON tgrelid = relation JOIN pg_catalog.pg_proc p ON p.oid = tgfoid
      WHERE tgenabled <> 'D' AND (NOT tgisinternal OR tgfoid >= '16384')
        AND tgtype & CASE WHEN actions & ${MOVES} > 0 THEN 28 ELSE actions END > 0) found) AS triggers,
    ARRAY(SELECT pg_catalog.to_json(found) FROM (
      SELECT DISTINCT pg_catalog.quote_ident(rulename) AS name, action, is_instead AND strength = 0 AS instead
      FROM reached JOIN pg_catalog.pg_rewrite ON ev_class = relation AND ev_enabled <> 'D'
      JOIN (VALUES ('2'::pg_catalog."char", 16, 'update'), ('3', 4, 'insert'), ('4', 8, 'delete')) event (code, bit, action)
        ON code = ev_type AND actions & bit > 0) found) AS rules,
    ARRAY(SELECT oid::pg_catalog.int8 FROM stored) AS stored,
    pg_catalog.current_setting('track_counts') = 'on' AND NOT EXISTS (SELECT FROM stored WHERE relkind = 'f') AS counted,
    EXISTS (SELECT FROM pg_catalog.pg_language
            WHERE lanname = 'plpgsql' AND pg_catalog.has_language_privilege(oid, 'USAGE')) AS plpgsql) entry`;

export interface Statements {
  /** What is done to each relation. */
  readonly written: ReadonlyMap<number, ReadonlySet<Action>>;
  /** An array of the names of the stored columns that are updated, or null if they are not known. */
  readonly updated: string | null;
  readonly read: Iterable<number>;
}

export function effectsLookup({ written, updated, read }: Statements): Lookup<Effects> {
  const bits = [...written.values()].map((actions) => [...actions].reduce((all, action) => all | BITS[action], 0));
  return {
    queries: [{ sql: EFFECTS, parameters: [oidArray(written.keys()), `{${bits.join(',')}}`, updated, oidArray(read)] }],
    read: ([result]): Effects => entriesOf<Effects>(result)[0] as Effects,
  };
}
