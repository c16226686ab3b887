import type { Name, Option } from './common.js';

export interface Index {
  readonly kind: 'index';
  readonly name: Name;
  /** Without the schema. */
  readonly bareName: Name;
  readonly table: Name;
  /** The CREATE INDEX statement. */
  readonly definition: string;
  readonly constraint: IndexConstraint | null;
  readonly isUnique: boolean;
  readonly isValid: boolean;
  readonly isPartitioned: boolean;
  readonly isClustered: boolean;
  readonly isReplicaIdentity: boolean;
  readonly options: readonly Option[];
  readonly tablespace: Name | null;
  readonly statisticsTargets: readonly { readonly position: number; readonly target: number }[];
  readonly comment: string | null;
  readonly dependsOnExtensions: readonly Name[];
  /** The partitioned index that it is attached to. */
  readonly parent: Name | null;
  readonly parentConstraintType: IndexConstraint['type'] | null;
  /** Whether it has the name and the storage that the server gives a new partition's index. */
  readonly isAsInherited: boolean;
}

/** The primary key, unique or exclusion constraint that an index serves. They share their name. */
export interface IndexConstraint {
  /** `pg_constraint.contype`. */
  readonly type: 'p' | 'u' | 'x';
  readonly definition: string;
  readonly columns: readonly Name[];
  readonly comment: string | null;
}

/** An index that was asked for by itself. */
export interface LoneIndex extends Index {
  /** The indexes of partitions, at any depth, that are not as the server would make them. */
  readonly customPartitions: readonly Name[];
}
