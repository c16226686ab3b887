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

export const TOO_SLOW = 'that would take more than the time allowed';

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

export interface Bounds {
  readonly rows: number;
  /** A query that would start later, in milliseconds by the server's clock, does nothing. */
  readonly deadline: number;
  /** How long a search with no index may take. */
  readonly scanMs: number;
}

/**
 * Asks for the addresses of the rows that refer to some, and whether time ran out.
 *
 * A timeout would abort the transaction. So a search with no index lets every row through once its time is up, and its
 * LIMIT then ends it.
 */
export function referencingRows(key: ForeignKey, { select, parameters }: Referenced, bounds: Bounds): Query {
  const start = 'pg_catalog.statement_timestamp()';
  const late = `${start} > pg_catalog.to_timestamp(${bounds.deadline / 1000})`;
  const slow = key.indexed
    ? 'false'
    : `pg_catalog.clock_timestamp() > (SELECT ${start} + interval '${bounds.scanMs} ms')`;
  const sql = `
    SELECT pg_catalog.string_agg(address, ' ') FILTER (WHERE refers), ${late} OR ${slow} FROM (
      SELECT ${ADDRESS} AS address, referenced."pgmeta found" AS refers
      FROM ${referencingTable(key)} referencing ${key.indexed ? 'JOIN' : 'LEFT JOIN'}
           (SELECT *, true AS "pgmeta found" FROM (${select}) given) referenced ON ${key.condition}
      WHERE NOT ${late} AND (referenced."pgmeta found" OR ${slow})
      LIMIT ${bounds.rows}) found`;
  return { sql, parameters };
}
