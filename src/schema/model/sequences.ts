import type { Name, OwnedObject, Persistence } from './common.js';

export type IntegerType = 'smallint' | 'integer' | 'bigint';

export interface Sequence extends OwnedObject {
  readonly kind: 'sequence';
  readonly persistence: Persistence;
  readonly type: IntegerType;
  readonly start: string;
  readonly increment: string;
  readonly minimum: string;
  readonly maximum: string;
  readonly cache: string;
  readonly cycles: boolean;
  readonly ownedBy: SequenceOwner | null;
}

export interface SequenceOwner {
  readonly table: Name;
  readonly tablePersistence: Persistence;
  readonly column: Name;
  readonly columnType: string;
  readonly identity: 'ALWAYS' | 'BY DEFAULT' | null;
  /** Whether the column's default is the next value of this sequence, and no more. */
  readonly isDefault: boolean;
  /** Whether the sequence has the name that the server would choose. */
  readonly hasDefaultName: boolean;
}
