/** The column's default, which only the server can work out. */
export const DEFAULT = Symbol('DEFAULT');

/** A value in the server's text form, or NULL. */
export type Stored = string | null;

/** What can be staged in a cell. */
export type Value = Stored | typeof DEFAULT;

export type { Action } from '../../catalog/tables.js';
