import type { Option } from '../model/common.js';
import type { ExtendedStatistics, Relation, Rule, Trigger } from '../model/relations.js';
import { columnsOf } from './columns.js';
import {
  comment,
  extensionDependencies,
  grants,
  options,
  ownedObject,
  qualified,
  roleName,
  tablespaceName,
} from './common.js';
import { indexesOf } from './indexes.js';
import { type Fields, list } from './json.js';
import { sequencesOwnedBy } from './sequences.js';

// On PostgreSQL 14, a partition's copy of a trigger is marked internal, like the triggers of a foreign key.
const TRIGGERS = list<Trigger>(
  `pg_trigger t WHERE t.tgrelid = c.oid AND (NOT t.tgisinternal OR t.tgparentid <> 0 AND NOT EXISTS (
     SELECT FROM pg_constraint WHERE oid = t.tgconstraint AND contype <> 't')) ORDER BY t.tgname`,
  {
    name: 'quote_ident(t.tgname)',
    definition: "pg_get_triggerdef(t.oid, c.relpersistence = 't')",
    firing: 't.tgenabled',
    comment: comment('pg_trigger', 't.oid'),
    parentFiring: '(SELECT tgenabled FROM pg_trigger WHERE oid = t.tgparentid)',
    dependsOnExtensions: extensionDependencies('pg_trigger', 't.oid'),
  },
);

const RULES = list<Rule>("pg_rewrite r WHERE ev_class = c.oid AND ev_type <> '1' ORDER BY rulename", {
  name: 'quote_ident(rulename)',
  definition: "pg_get_ruledef(r.oid, c.relpersistence = 't')",
  firing: 'ev_enabled',
  comment: comment('pg_rewrite', 'r.oid'),
});

const STATISTICS = list<ExtendedStatistics>('pg_statistic_ext x WHERE stxrelid = c.oid ORDER BY stxname', {
  name: qualified('stxnamespace', 'stxname'),
  definition: 'pg_get_statisticsobjdef(x.oid)',
  target: 'NULLIF(stxstattarget, -1)',
  owner: roleName('stxowner'),
  comment: comment('pg_statistic_ext', 'x.oid'),
});

const TOAST_OPTIONS = list<Option>(
  'pg_class toast, pg_options_to_table(toast.reloptions) WHERE toast.oid = c.reltoastrelid',
  {
    name: "'toast.' || quote_ident(option_name)",
    value: 'option_value',
  },
);

/** A partitioned table has a method only if it was given one, so there even heap is worth saying. */
export function accessMethodOf(alias: string): string {
  return `(SELECT quote_ident(amname) FROM pg_am WHERE oid = ${alias}.relam
    AND (amname <> 'heap' OR ${alias}.relkind = 'p'))`;
}

/** For the pg_class `c`. */
export const RELATION_FIELDS: Fields<Relation> = {
  ...ownedObject('pg_class', 'c'),
  persistence: 'c.relpersistence',
  columns: columnsOf('c.oid'),
  systemColumns: list<Relation['systemColumns'][number]>(
    'pg_attribute WHERE attrelid = c.oid AND attnum < 0 AND attacl IS NOT NULL ORDER BY attnum',
    { name: 'attname', grants: grants('attacl') },
  ),
  options: `${options('c.reloptions')} || ${TOAST_OPTIONS}`,
  accessMethod: accessMethodOf('c'),
  tablespace: tablespaceName('c.reltablespace'),
  sequences: sequencesOwnedBy('c.oid'),
  indexes: indexesOf('c.oid'),
  triggers: TRIGGERS,
  rules: RULES,
  statistics: STATISTICS,
  replicaIdentity: "CASE WHEN c.relkind IN ('v', 'f') THEN 'd' ELSE c.relreplident END",
};
