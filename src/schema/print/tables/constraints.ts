import type { Name } from '../../model/common.js';
import type { Index } from '../../model/indexes.js';
import type { Table, TableConstraint } from '../../model/tables.js';
import { namedConstraint } from '../common.js';
import { createIndex, indexConstraint } from '../indexes.js';
import type { Script } from '../script.js';
import type { ColumnParts } from './columns.js';

export interface ConstraintParts {
  /** The lines in CREATE TABLE. */
  readonly inside: readonly string[];
  /** The statements for the rest, and for the indexes, in an order that works. */
  readonly after: readonly string[];
}

/**
 * No statement gives a new child a constraint that is NOT VALID where it inherits one. A partition can be attached
 * with it, but only while the parent's is NOT VALID too.
 */
export function creatableConstraints(script: Script, { constraints, partitionBound }: Table): TableConstraint[] {
  return constraints.map((constraint) => {
    const { name, notValid, isLocal, isInherited, isValidInParent } = constraint;
    if (!notValid || !(isValidInParent || (isLocal && isInherited && !partitionBound))) return constraint;
    script.omit(`the inherited constraint ${name} is NOT VALID, and the script makes it valid`);
    return { ...constraint, notValid: false, definition: validDefinition(constraint) };
  });
}

export function validDefinition({ definition }: TableConstraint): string {
  return definition.replace(/ NOT VALID$/, '');
}

export function constraintParts(table: Table, columns: readonly ColumnParts[]): ConstraintParts {
  const inside: string[] = [];
  const after: string[] = [];
  const later = new Set<Name | null>();
  const keys = new Set<string>();
  for (const index of table.indexes.filter(({ parent }) => !parent)) {
    const { constraint } = index;
    // CREATE TABLE keeps only one of two constraints that need the same index.
    const key = constraint?.definition.replace(/^(PRIMARY KEY|UNIQUE) /, '') ?? '';
    if (constraint && !keys.has(key) && !wouldAddNotNull(table, index)) inside.push(indexConstraint(index, constraint));
    else {
      after.push(createIndex(index, false));
      later.add(index.name);
    }
    keys.add(key);
  }

  const declared = new Set(columns.map(({ notNull }) => notNull));
  for (const constraint of table.constraints) {
    if (!constraint.isLocal || constraint.type === 't' || declared.has(constraint)) continue;
    // CREATE TABLE takes NOT VALID, but then marks the constraint valid.
    if (constraint.notValid || later.has(constraint.referencedIndex))
      after.push(`ALTER TABLE ${table.name} ADD ${namedConstraint(constraint)}`);
    else inside.push(namedConstraint(constraint));
  }
  return { inside, after };
}

/** In CREATE TABLE, a primary key makes a NOT NULL constraint of its own for a column that inherits one. */
function wouldAddNotNull({ constraints }: Table, { constraint: key }: Index): boolean {
  return (
    key?.type === 'p' && constraints.some(({ column, isLocal }) => column && !isLocal && key.columns.includes(column))
  );
}
