import type { Action, Attribute, Table } from '../../catalog/tables.js';
import { PgError, SqlState } from '../../wire/error.js';
import type { Refusal, Source } from './plan.js';

export function unsupported(reason: string): Refusal {
  return { code: SqlState.featureNotSupported, reason };
}

function denied(reason: string): Refusal {
  return { code: SqlState.insufficientPrivilege, reason };
}

const KINDS: Readonly<Record<string, string>> = {
  v: 'view',
  m: 'materialized view',
  f: 'foreign table',
  S: 'sequence',
};

export function tableRefusal(table: Table, action: Action): Refusal | undefined {
  const verb = action.toUpperCase();
  // The row count would be that of the rule's statement, so it would prove nothing.
  if (table.redirected.includes(action)) return unsupported(`a rule on ${table.sql} replaces ${verb}`);
  if (!table.supports[action]) return unsupported(`${KINDS[table.kind]} ${table.sql} does not support ${verb}`);
  const granted = action === 'delete' ? table.mayDelete : table.attributes.some(({ granted }) => granted[action]);
  return granted ? undefined : denied(`this role has no ${verb} privilege on ${table.sql}`);
}

export function attributeRefusal(table: Table, attribute: Attribute, action: 'update' | 'insert'): Refusal | undefined {
  const { computed, granted } = attribute;
  if (computed === 'generated') return { code: SqlState.generatedAlways, reason: 'it is a generated column' };
  if (computed === 'identity') return { code: SqlState.generatedAlways, reason: 'it is GENERATED ALWAYS AS IDENTITY' };
  const refusal = tableRefusal(table, action);
  if (refusal) return refusal;
  if (computed === 'view') return unsupported(`view ${table.sql} computes it`);
  return granted[action] ? undefined : denied(`this role has no ${action.toUpperCase()} privilege on it`);
}

/** For a row in which a source's key is NULL. */
export function missingRecord({ table, key }: Source): Refusal {
  return unsupported(
    key.kind === 'given key'
      ? `the given key of ${table.sql} is NULL in this row; name columns that are never NULL`
      : `this row has no key of ${table.sql}, as on the NULL side of an outer join`,
  );
}

export function notEditable(reason: string, hint?: string): PgError {
  return new PgError(SqlState.featureNotSupported, `cannot edit this result: ${reason}`, { hint });
}
