import type { Column } from './columns.js';
import type { Name, Option, OwnedObject, Persistence } from './common.js';
import type { Index } from './indexes.js';
import type { Sequence } from './sequences.js';

/** When a trigger or a rule fires: at the origin, never, on a replica or always. */
export type Firing = 'O' | 'D' | 'R' | 'A';

export interface Rule {
  readonly name: Name;
  /** The whole CREATE statement. */
  readonly definition: string;
  readonly firing: Firing;
  readonly comment: string | null;
}

export interface Trigger extends Rule {
  /** Null unless it is a partition's copy of its parent's trigger. */
  readonly parentFiring: Firing | null;
  readonly dependsOnExtensions: readonly Name[];
}

export interface ExtendedStatistics {
  readonly name: Name;
  readonly definition: string;
  readonly target: number | null;
  readonly owner: Name;
  readonly comment: string | null;
}

/** What tables and views have in common. */
export interface Relation extends OwnedObject {
  readonly persistence: Persistence;
  readonly columns: readonly Column[];
  /** The system columns, such as `ctid`, that have grants. */
  readonly systemColumns: readonly Pick<Column, 'name' | 'grants'>[];
  /** Those of its TOAST table start with `toast.`. */
  readonly options: readonly Option[];
  /** Null for the default. */
  readonly accessMethod: Name | null;
  readonly tablespace: Name | null;
  /** Those that its columns own. */
  readonly sequences: readonly Sequence[];
  readonly indexes: readonly Index[];
  readonly triggers: readonly Trigger[];
  readonly rules: readonly Rule[];
  readonly statistics: readonly ExtendedStatistics[];
  /** `pg_class.relreplident`: default, nothing, full or index. */
  readonly replicaIdentity: 'd' | 'n' | 'f' | 'i';
}
