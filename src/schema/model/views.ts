import type { Name } from './common.js';
import type { Relation } from './relations.js';

export interface View extends Relation {
  readonly kind: 'view';
  readonly query: string;
  readonly isMaterialized: boolean;
  readonly isPopulated: boolean;
  readonly dependsOnExtensions: readonly Name[];
}
