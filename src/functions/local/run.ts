import type { Backend } from '../../sql/backend.js';
import type { Meter } from './meter.js';
import type { Value } from './value.js';

/** One evaluation of a local query. */
export interface Run {
  readonly backend: Backend;
  readonly meter: Meter;
  readonly parameters: readonly Value[];
  /** Whether the database's collation is byte order. */
  readonly sortsBytewise: boolean;
}
