import type { Column } from './columns.js';
import type { Name, OwnedObject } from './common.js';

export interface Type extends OwnedObject {
  readonly kind: 'type';
  readonly form: Enum | Composite | Range | Base | Shell;
}

export interface Enum {
  readonly kind: 'enum';
  readonly labels: readonly string[];
}

export interface Composite {
  readonly kind: 'composite';
  readonly attributes: readonly Column[];
}

/** A null stands for the default. */
export interface Range {
  readonly kind: 'range';
  readonly subtype: string;
  readonly multirange: Name;
  readonly operatorClass: Name | null;
  readonly collation: Name | null;
  readonly canonical: Name | null;
  readonly difference: Name | null;
}

export interface Base {
  readonly kind: 'base';
  /** By their option in CREATE TYPE, such as `INPUT`. */
  readonly functions: Readonly<Record<string, Name | null>>;
  /** Negative if it varies. */
  readonly length: number;
  readonly byValue: boolean;
  readonly alignment: 'c' | 's' | 'i' | 'd';
  readonly storage: Column['storage'];
  readonly category: string;
  readonly isPreferred: boolean;
  readonly default: string | null;
  readonly element: string | null;
  readonly delimiter: string;
  readonly isCollatable: boolean;
}

/** A name that is kept for a type whose definition is still to come. */
export interface Shell {
  readonly kind: 'shell';
}
