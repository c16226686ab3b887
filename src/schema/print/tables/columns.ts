import type { Column } from '../../model/columns.js';
import type { Sequence } from '../../model/sequences.js';
import type { Table, TableConstraint } from '../../model/tables.js';
import { collateClause, inherited, tuning } from '../columns.js';
import { foreignOptions, notNullClause } from '../common.js';
import { type Clause, words } from '../script.js';
import { identityClause, serialType } from '../sequences.js';

/** How a script brings a column about. */
export interface ColumnParts {
  readonly column: Column;
  /** Its line in CREATE TABLE, if it has one. */
  readonly declaration: Clause;
  /** The actions of ALTER COLUMN for the rest. */
  readonly actions: readonly Clause[];
  /** The NOT NULL constraint that the declaration makes. */
  readonly notNull: TableConstraint | undefined;
  /** The sequence that the column makes by itself. */
  readonly sequence: Sequence | undefined;
}

/** From this version on, each NOT NULL is a constraint with a name. */
const NAMED_NOT_NULL = 18;

export function columnParts(table: Table, serverVersion: number): ColumnParts[] {
  const constraints = new Map(table.constraints.map((constraint) => [constraint.column, constraint]));
  return table.columns.map((column) => {
    const above = inherited(column);
    const constraint = constraints.get(column.name);
    const isOwn =
      serverVersion < NAMED_NOT_NULL ? column.notNull && (column.isLocal || !above.notNull) : constraint?.isLocal;
    const notNull =
      isOwn && !constraint?.notValid && words(notNullClause(constraint), constraint?.noInherit && 'NO INHERIT');
    const sequences = table.sequences.filter(({ ownedBy }) => ownedBy?.column === column.name);
    const identity = sequences.find(({ ownedBy }) => ownedBy?.identity);
    const parts =
      column.isLocal && !table.ofType && !table.partitionBound
        ? declared(column, notNull, identity ?? (notNull === 'NOT NULL' ? sequences.find(serialType) : undefined))
        : given(column, notNull, identity, table.ofType !== null || table.partitionBound !== null, constraint);
    const actions = [
      above.expression !== null && column.expression === null && (column.generated ? null : 'DROP DEFAULT'),
      serverVersion < NAMED_NOT_NULL && above.notNull && !column.notNull && 'DROP NOT NULL',
      ...parts.actions,
      ...tuning(column),
    ];
    return { ...parts, column, actions, notNull: parts.declaration && notNull ? constraint : undefined };
  });
}

type Parts = Pick<ColumnParts, 'declaration' | 'actions' | 'sequence'>;

/** A column that CREATE TABLE spells out. */
function declared(column: Column, notNull: Clause, sequence: Sequence | undefined): Parts {
  const { name, type, expression, generated } = column;
  const serial = sequence && serialType(sequence);
  const identity = sequence && identityClause(sequence);
  const declaration = words(
    name,
    serial ?? type,
    foreignOptions(column.foreignOptions),
    collateClause(column),
    // Before PostgreSQL 16, a child may not repeat the expression of its parent.
    generated && expression !== inherited(column).expression && `GENERATED ALWAYS AS (${expression}) ${generated}`,
    identity,
    !(sequence && notNull === 'NOT NULL') && notNull,
    !generated && !serial && expression && `DEFAULT ${expression}`,
  );
  return { declaration, actions: [], sequence };
}

/** A column that comes from a parent or from a type. Only a partition or a typed table can list options for it. */
function given(
  column: Column,
  notNull: Clause,
  identity: Sequence | undefined,
  takesOptions: boolean,
  constraint: TableConstraint | undefined,
): Parts {
  const { name, expression, generated } = column;
  const isOwn = expression !== null && expression !== inherited(column).expression;
  const ownDefault = isOwn && !generated && `DEFAULT ${expression}`;
  const options = takesOptions && words(notNull, ownDefault);
  const actions = [
    !takesOptions && ownDefault && `SET ${ownDefault}`,
    !takesOptions && notNull && !constraint && 'SET NOT NULL',
    isOwn && generated && `SET EXPRESSION AS (${expression})`,
    foreignOptions(column.foreignOptions),
  ];
  return {
    declaration: options && `${name} WITH OPTIONS ${options}`,
    actions: [...actions, identity && `ADD ${identityClause(identity)}`],
    sequence: identity,
  };
}
