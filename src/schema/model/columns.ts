import type { Annotated, Grant, Name, Option } from './common.js';

/** What a column takes over from a parent table. */
export interface InheritedProperties {
  /** The default, or the expression of a generated column. */
  readonly expression: string | null;
  readonly generated: 'STORED' | 'VIRTUAL' | null;
  readonly notNull: boolean;
  /** `pg_attribute.attstorage`. */
  readonly storage: 'p' | 'e' | 'm' | 'x';
  /** `pg_attribute.attcompression`, which is empty for the default. */
  readonly compression: '' | 'p' | 'l';
}

/** A column of a table, a view or a composite type. */
export interface Column extends InheritedProperties, Annotated {
  readonly name: Name;
  readonly type: string;
  /** Null for that of its type. */
  readonly collation: Name | null;
  readonly typeStorage: InheritedProperties['storage'];
  /** False if it is there only because a parent has it. */
  readonly isLocal: boolean;
  /** The same column in each parent that has it. */
  readonly inParents: readonly InheritedProperties[];
  readonly statisticsTarget: number | null;
  readonly options: readonly Option[];
  readonly foreignOptions: readonly Option[];
  readonly grants: readonly Grant[] | null;
}
