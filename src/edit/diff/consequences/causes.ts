import type { ForeignKey } from '../../../catalog/foreign-keys.js';
import type { Query } from '../../../sql/backend.js';

/** Where a row is stored: its table's OID and then its ctid, as in `16384(0,1)`. */
export type Address = string;

/** The names of the columns that change in some rows. Undefined if the rows are deleted. */
export type Changed = readonly string[] | undefined;

/** A SELECT of the columns that a key refers to. */
export interface Referenced {
  readonly select: string;
  readonly parameters: readonly string[];
}

/** Rows of one table that are deleted, or that change in the same columns. */
export interface Cause {
  readonly table: number;
  readonly changed: Changed;
  /** Or why the key's columns cannot be read in them. */
  rows(key: ForeignKey): Referenced | string;
}

export const ADDRESS = 'pg_catalog.concat(referencing.tableoid, referencing.ctid)';

/** The ctids of some rows, as the text of an array for each table that stores any. */
export function ctidsByTable(addresses: Iterable<Address>): [table: number, ctids: string][] {
  const tables = new Map<string, string[]>();
  for (const address of addresses) {
    const split = address.indexOf('(');
    const table = address.slice(0, split);
    if (!tables.has(table)) tables.set(table, []);
    tables.get(table)?.push(address.slice(split));
  }
  return [...tables].map(([table, ctids]) => [Number(table), `{"${ctids.join('","')}"}`]);
}

export function storedAt(table: number): string {
  return `tableoid = ${table}::pg_catalog.oid AND ctid = ANY ($1::pg_catalog.tid[])`;
}

/**
 * Rows that were found through the relation `from`, and are read through it again, since the role may have no right to
 * a partition. So their values never leave the server. An inheritance child may have more columns than `known`.
 */
export function causesAt(
  from: string,
  addresses: Iterable<Address>,
  changed: Changed,
  known?: readonly string[],
): Cause[] {
  return ctidsByTable(addresses).map(([table, ctids]) => ({
    table,
    changed,
    rows({ referenced: { sql, columns } }: ForeignKey): Referenced | string {
      if (known && !columns.every(({ name }) => known.includes(name))) return `the edit lacks a column of ${sql}`;
      const list = columns.map((column) => column.sql).join(', ');
      return { select: `SELECT ${list} FROM ${from} WHERE ${storedAt(table)}`, parameters: [ctids] };
    },
  }));
}

export function referencingTable({ referencing: { partitioned, sql } }: ForeignKey): string {
  return partitioned ? sql : `ONLY ${sql}`;
}

/**
 * Asks for the addresses of up to `limit` rows that refer to some, and whether the deadline has passed.
 *
 * A timeout would abort the transaction. So a scan with no index lets every row through from the deadline on, and its
 * LIMIT then ends it.
 */
export function referencingRows(key: ForeignKey, referenced: Referenced, limit: number, deadline: string): Query {
  const { select, parameters } = referenced;
  const late = `pg_catalog.clock_timestamp() > pg_catalog.to_timestamp($${parameters.length + 1}::pg_catalog.float8)`;
  const sql = `
    SELECT pg_catalog.string_agg(address, ' ') FILTER (WHERE refers), ${late} FROM (
      SELECT ${ADDRESS} AS address, referenced."pgmeta found" AS refers
      FROM ${referencingTable(key)} referencing
      ${key.indexed ? 'JOIN' : 'LEFT JOIN'} (SELECT *, true AS "pgmeta found" FROM (${select}) given) referenced ON ${key.condition}
      WHERE (SELECT NOT ${late}) AND (referenced."pgmeta found" OR ${late})
      LIMIT ${limit}) found`;
  return { sql, parameters: [...parameters, deadline] };
}
