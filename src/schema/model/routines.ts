import type { Name, OwnedObject } from './common.js';

/** A function or a procedure. Its name has its arguments. */
export interface Routine extends OwnedObject {
  readonly kind: 'routine';
  readonly isProcedure: boolean;
  /** The whole CREATE statement. */
  readonly definition: string;
  /** Whether creating it may look up names in its body, under whatever search path the session has. */
  readonly needsSearchPath: boolean;
  readonly dependsOnExtensions: readonly Name[];
}
