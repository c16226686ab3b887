import { userAttributes } from '../../../catalog/tables.js';
import { quoteName } from '../../../sql/quote.js';
import type { Source } from '../../plan/plan.js';

/** A view has no addresses, and a role with column privileges may not read them. */
export function usesAddress({ table: { attributes, family } }: Source): boolean {
  const system = attributes.filter(({ number }) => number < 0);
  return system.length > 0 && system.every(({ granted }) => granted.select) && !family.some(({ foreign }) => foreign);
}

/** An expression for a text that changes when a record is changed or replaced: its address, or else a hash of it. */
export function markOf(source: Source, qualifier = ''): string {
  if (usesAddress(source)) return `(${qualifier}tableoid::text || ' ' || ${qualifier}ctid::text)`;
  const columns = userAttributes(source.table)
    .filter(({ granted, computed }) => granted.select && computed !== 'view')
    .map(({ sql }) => qualifier + sql);
  return `pg_catalog.hashtextextended(ROW(${columns.join(', ')})::text, 0)::text`;
}

/** Whether another transaction wrote this version of `record`. Only for a recent one, since `xmin` wraps around. */
export const BY_OTHERS = `pg_xact_status(
  (pg_current_xact_id()::text::int8 + age(pg_current_xact_id()::xid) - age(record.xmin))::text::xid8) = 'committed'`;

/** What `currtid2` takes to give a record's latest address: it follows the server's links from version to version. */
export interface Trail {
  readonly oid: string;
  readonly relation: string;
  readonly address: string;
}

/** Undefined unless the mark is an address, in a table or partition that the role may read directly. */
export function trailOf(source: Source, mark: string): Trail | undefined {
  const [oid = '', address] = mark.split(' ');
  const member = source.table.family.find((candidate) => candidate.oid === Number(oid));
  if (!address || !member?.reachable || !member.readable) return undefined;
  return { oid, relation: `${quoteName(member.schema)}.${quoteName(member.name)}`, address };
}
