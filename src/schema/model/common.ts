/** A name as a script writes it: quoted where it has to be, and with its schema if it has one. */
export type Name = string;

export interface Option {
  readonly name: Name;
  readonly value: string;
}

/** One item of an access control list. */
export interface Grant {
  /** A role, or `PUBLIC`. */
  readonly grantee: Name;
  readonly grantor: Name;
  readonly privileges: readonly string[];
  /** Those of the privileges that the grantee may pass on. */
  readonly grantable: readonly string[];
}

export interface Annotated {
  readonly comment: string | null;
  readonly securityLabels: readonly { readonly provider: Name; readonly label: string }[];
}

/** What every object with an owner has. */
export interface OwnedObject extends Annotated {
  readonly name: Name;
  readonly owner: Name;
  /** Null while it has the default ones. */
  readonly grants: readonly Grant[] | null;
  readonly defaultGrants: readonly Grant[];
}

/** `pg_class.relpersistence`: permanent, unlogged or temporary. */
export type Persistence = 'p' | 'u' | 't';

/** A constraint with no index of its own. */
export interface Constraint {
  readonly name: Name;
  /** `pg_constraint.contype`: check, foreign key, not null or constraint trigger. */
  readonly type: 'c' | 'f' | 'n' | 't';
  /** All that follows the name. */
  readonly definition: string;
  readonly notValid: boolean;
  readonly comment: string | null;
  /** Whether it is the name that the server would choose. Known only for NOT NULL. */
  readonly hasDefaultName: boolean;
}
