import type { PackedRow } from './packed-row.js';

/** The types that the proxy's own answers are made of. */
export const TypeOid = { bool: 16, int4: 23, text: 25, float8: 701 } as const;

/** One field of a RowDescription. */
export interface Column {
  readonly name: string;
  readonly typeOid: number;
  /** `pg_type.typlen`. */
  readonly typeSize: number;
  readonly typeModifier: number;
  /** Where the column comes from, or zeroes for an expression. */
  readonly tableOid: number;
  readonly attributeNumber: number;
}

/** A bound parameter, exactly as a client sent it. Text is in the client's encoding. */
export interface Parameter {
  readonly typeOid: number;
  readonly binary: boolean;
  readonly bytes: Buffer | null;
}

/** A string is a value's text form and a Buffer is its binary form. */
export type Cell = string | Buffer | null;

/** A packed row comes last, and stands for all the columns that are left. These are of type text. */
export type ResultRow = readonly (Cell | PackedRow)[];

export function column(name: string, typeOid: number, typeSize: number): Column {
  return { name, typeOid, typeSize, typeModifier: -1, tableOid: 0, attributeNumber: 0 };
}

export function textColumn(name: string): Column {
  return column(name, TypeOid.text, -1);
}

export function integerColumn(name: string): Column {
  return column(name, TypeOid.int4, 4);
}

export function floatColumn(name: string): Column {
  return column(name, TypeOid.float8, 8);
}

/** Its cells are `t` and `f`. */
export function booleanColumn(name: string): Column {
  return column(name, TypeOid.bool, 1);
}
