import type { Constraint, Name, OwnedObject } from './common.js';

export interface Domain extends OwnedObject {
  readonly kind: 'domain';
  readonly baseType: string;
  /** Null for that of its base type. */
  readonly collation: Name | null;
  readonly default: string | null;
  /** Whether a new domain would get a default from the base type. */
  readonly baseHasDefault: boolean;
  readonly notNull: boolean;
  readonly constraints: readonly Constraint[];
}
