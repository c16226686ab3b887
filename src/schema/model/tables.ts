import type { Constraint, Name, Option } from './common.js';
import type { Relation } from './relations.js';

export interface Table extends Relation {
  readonly kind: 'table';
  /** The composite type of a typed table. */
  readonly ofType: Name | null;
  readonly parents: readonly Parent[];
  /** Such as `FOR VALUES IN (1)`, for a partition. */
  readonly partitionBound: string | null;
  /** Such as `LIST (a)`, for a partitioned table. */
  readonly partitionKey: string | null;
  readonly foreign: { readonly server: Name; readonly options: readonly Option[] } | null;
  readonly constraints: readonly TableConstraint[];
  readonly rowSecurity: boolean;
  readonly forcesRowSecurity: boolean;
  readonly policies: readonly Policy[];
  readonly publications: readonly Name[];
  /** The constraints whose own triggers do not fire as usual. */
  readonly disabledConstraints: readonly Name[];
}

export interface Parent {
  readonly name: Name;
  readonly columns: readonly Name[];
  /** Null where it hands none down to a new partition. */
  readonly accessMethod: Name | null;
  readonly tablespace: Name | null;
  /** Its partitioned indexes that have no part on this table. */
  readonly missingIndexes: readonly Name[];
  readonly isDetaching: boolean;
}

export interface TableConstraint extends Constraint {
  /** The column of a NOT NULL constraint. */
  readonly column: Name | null;
  readonly noInherit: boolean;
  /** False if it is there only because a parent has it. */
  readonly isLocal: boolean;
  readonly isInherited: boolean;
  /** Whether it has the name and the validity that a new child's copy would have. */
  readonly isAsInherited: boolean;
  /** Whether a parent has validated it, though this table has not. */
  readonly isValidInParent: boolean;
  /** The unique index that a foreign key rests on. */
  readonly referencedIndex: Name | null;
}

export interface Policy {
  readonly name: Name;
  readonly isPermissive: boolean;
  readonly command: 'ALL' | 'SELECT' | 'INSERT' | 'UPDATE' | 'DELETE';
  /** Empty for everyone. */
  readonly roles: readonly Name[];
  readonly using: string | null;
  readonly check: string | null;
  readonly comment: string | null;
}
