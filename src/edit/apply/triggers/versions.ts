import { hasChildren, userAttributes } from '../../../catalog/tables.js';
import { arrayLiteral, quoteName, stringLiteral } from '../../../sql/quote.js';
import { mapPaced } from '../../../sql/work.js';
import type { Source } from '../../plan/plan.js';
import { orAltered } from '../../records/altered.js';
import { type KeyValues, POSITION, recordsWith } from '../../records/keys.js';
import type { Reply, Trip } from '../../records/trip.js';

/**
 * Whether the role may follow a record from one row version to the next. A view has no addresses, and
 * `currtid2` takes the privilege to read the whole of the table or partition.
 */
export function isFollowable({ table }: Source): boolean {
  const open = table.family.every(({ reachable, readable, foreign }) => reachable && readable && !foreign);
  return open && table.attributes.some(({ number }) => number < 0);
}

/** The table behind a view in the view's place, if the view has that table's key and the role may follow its records. */
export function followableBase(source: Source): Source | undefined {
  const { table, key } = source;
  const attributes = key.attributes.flatMap((attribute) => table.base?.attributes.get(attribute) ?? []);
  if (!table.base || key.kind === 'given key' || attributes.length < key.attributes.length) return undefined;
  const base = { ...source, table: table.base.table, key: { ...key, attributes } };
  return isFollowable(base) && !base.table.rowSecurity && !hasChildren(base.table) ? base : undefined;
}

/** An expression for a text that changes with a record: its address, or else a hash of all but its key. */
export function versionOf(source: Source, qualifier = ''): string {
  if (isFollowable(source))
    return `pg_catalog.concat_ws(' ', ${qualifier}tableoid, ${qualifier}ctid, ${qualifier}xmin)`;
  const columns = userAttributes(source.table)
    .filter((one) => one.granted.select && one.computed !== 'view' && !source.key.attributes.includes(one))
    .map(({ sql }) => qualifier + sql);
  return `pg_catalog.hashtextextended(ROW(${columns.join(', ')})::pg_catalog.text, 0)::pg_catalog.text`;
}

/** The parts of a followable record's version, with the name of the table or partition that holds it. */
export function addressOf({ table }: Source, version: string): Record<'oid' | 'relation' | 'ctid' | 'xmin', string> {
  const [oid = '', ctid = '', xmin = ''] = version.split(' ');
  const member = table.family.find((candidate) => candidate.oid === Number(oid));
  return { oid, ctid, xmin, relation: member ? `${quoteName(member.schema)}.${quoteName(member.name)}` : table.sql };
}

/** An expression for the address that a record has by now. The server links each version to the next. */
export function latestAddress(relation: string, ctid: string): string {
  return `(SELECT pg_catalog.currtid2(${stringLiteral(relation)}, '${ctid}'))`;
}

/** The version of the record that has each key: undefined if none has, and null if several have. */
export function askVersions(
  trip: Trip,
  source: Source,
  keys: readonly KeyValues[],
): Reply<Promise<(string | null | undefined)[]>> {
  const { from, parameters } = recordsWith(source, keys);
  const sql = `SELECT ${POSITION}, ${versionOf(source, 'record.')} FROM ${from}`;
  const reply = trip.add({ sql, parameters }, orAltered(source.table));
  return async () => {
    const versions = new Array<string | null>(keys.length);
    await mapPaced(trip.backend, reply().rows, ([position, version = null]) => {
      const index = Number(position) - 1;
      versions[index] = index in versions ? null : version;
    });
    return versions;
  };
}

/** Those of some hashes that more than one row of the relation has. */
export function askShared(
  trip: Trip,
  source: Source,
  hashes: readonly string[],
): Reply<Set<string | null | undefined>> {
  const reply = trip.add({
    sql: `SELECT hash FROM (SELECT ${versionOf(source)} AS hash FROM ${source.table.sql}) hashed
          WHERE hash IN (SELECT pg_catalog.unnest($1::pg_catalog.text[])) GROUP BY hash HAVING pg_catalog.count(*) > 1`,
    parameters: [arrayLiteral(hashes)],
  });
  return () => new Set(reply().rows.map(([hash]) => hash));
}

/** What has become of a record that is no longer in the version that it was. */
export interface Successor {
  /** Undefined if it was deleted, or cannot be followed. */
  readonly key: KeyValues | undefined;
  readonly byOthers: boolean;
}

/** Whether the running transaction wrote `record`. Only for a recent version, since `xmin` wraps around. */
const WRITTEN_HERE = `pg_catalog.pg_xact_status((pg_catalog.pg_current_xact_id()::pg_catalog.text::pg_catalog.int8
  + pg_catalog.age(pg_catalog.pg_current_xact_id()::pg_catalog.xid) - pg_catalog.age(record.xmin)
  )::pg_catalog.text::pg_catalog.xid8) = 'in progress'`;

/** By index, for those of some followable versions that are past. `committed` names the transaction that counts as ours. */
export function askSuccessors(
  trip: Trip,
  source: Source,
  versions: readonly string[],
  committed?: string,
): Reply<Map<number, Successor>> {
  const { table, key } = source;
  const addresses = versions.map((version) => addressOf(source, version));
  const parts = ['oid', 'relation', 'ctid', 'xmin'] as const;
  const arrays = ['oid', 'text', 'tid', 'xid'].map(
    (type, part) => `pg_catalog.unnest($${part + 1}::pg_catalog.${type}[])`,
  );
  const ours = committed ? `record.xmin = '${committed}'::pg_catalog.xid8::pg_catalog.xid` : WRITTEN_HERE;
  // After a commit VACUUM may have cut the table short, and currtid2 fails on an address beyond its end.
  const sql = `
    WITH latest AS MATERIALIZED (
      SELECT position, was.oid, CASE WHEN (address::pg_catalog.text::pg_catalog.point)[0]
                    * pg_catalog.current_setting('block_size')::pg_catalog.float8 < pg_catalog.pg_relation_size(was.oid)
                  THEN pg_catalog.currtid2(relation, address) END AS address
      FROM ROWS FROM (${arrays.join(', ')}) WITH ORDINALITY was (oid, relation, address, writer, position)
      WHERE NOT EXISTS (SELECT FROM ${table.sql} record
                        WHERE record.tableoid = was.oid AND record.ctid = was.address AND record.xmin = was.writer))
    SELECT latest.position, ${ours}, ${key.attributes.map(({ sql }) => `record.${sql}`).join(', ')}
    FROM latest LEFT JOIN ${table.sql} record ON record.tableoid = latest.oid AND record.ctid = latest.address`;
  const parameters = parts.map((part) => arrayLiteral(addresses.map((address) => address[part])));
  const reply = trip.add({ sql, parameters }, orAltered(table));
  return () =>
    new Map(
      reply().rows.map(([position, here, ...values]) => [
        Number(position) - 1,
        { key: here === null ? undefined : values, byOthers: here === 'f' },
      ]),
    );
}
