/** The kinds of object that can be asked for, as SQL names them. */
export const KINDS = [
  'table',
  'foreign table',
  'view',
  'materialized view',
  'sequence',
  'index',
  'type',
  'domain',
  'function',
  'procedure',
  'routine',
] as const;

export type Kind = (typeof KINDS)[number];

/** What the user has asked for. */
export interface ObjectName {
  readonly kind: Kind | undefined;
  readonly schema: string | undefined;
  readonly name: string;
  /** Each as SQL, for a routine. */
  readonly argumentTypes: readonly string[] | undefined;
}
