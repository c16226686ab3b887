import type { Domain } from '../model/domains.js';
import { collationName, constraintFields, ownedObject } from './common.js';
import { list, optional } from './json.js';

export const DOMAIN: string = optional<Domain>(
  'pg_type t JOIN pg_type base ON base.oid = t.typbasetype WHERE t.oid = $1',
  {
    kind: "'domain'",
    ...ownedObject('pg_type', 't'),
    baseType: 'format_type(t.typbasetype, t.typtypmod)',
    collation: collationName('t.typcollation', 'base.typcollation'),
    default: 'coalesce(pg_get_expr(t.typdefaultbin, 0), quote_literal(t.typdefault))',
    baseHasDefault: 'base.typdefault IS NOT NULL',
    notNull: 't.typnotnull',
    constraints: list(
      'pg_constraint con WHERE con.contypid = t.oid ORDER BY con.conname',
      constraintFields("t.typname || '_not_null'"),
    ),
  },
);
