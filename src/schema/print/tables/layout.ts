import type { Column } from '../../model/columns.js';
import type { Table, TableConstraint } from '../../model/tables.js';

/**
 * Restates a table that PARTITION OF or OF would not bring back exactly as one that stands alone, to be given its
 * parent or its type once it is made. ATTACH PARTITION then adopts its constraints, and the first index that fits.
 */
export function standingAlone(table: Table): Table {
  return {
    ...table,
    ofType: null,
    parents: [],
    partitionBound: null,
    columns: table.columns.map((column) => ({ ...column, isLocal: true, inParents: [] })),
    constraints: table.constraints.map((constraint) => ({ ...constraint, isLocal: !comesWithAttach(constraint) })),
    indexes: table.indexes
      .toSorted((a, b) => Number(!a.parent) - Number(!b.parent))
      .map((index) => ({ ...index, parent: null })),
  };
}

function comesWithAttach({ type, isLocal, isAsInherited }: TableConstraint): boolean {
  return type === 'f' && !isLocal && isAsInherited;
}

export function mustBeAttached(table: Table): boolean {
  const [parent] = table.parents;
  if (!parent || !table.partitionBound) return false;
  const { constraints, indexes, columns } = table;
  return (
    !keepsColumnOrder(table) ||
    (parent.tablespace !== null && table.tablespace === null) ||
    (parent.accessMethod !== null &&
      parent.accessMethod !== (table.accessMethod ?? (table.partitionKey ? null : 'heap'))) ||
    constraints.some(({ type, isLocal, isAsInherited }) => type !== 't' && !isLocal && !isAsInherited) ||
    indexes.some(({ parent: parentIndex, isAsInherited }) => parentIndex && !isAsInherited) ||
    columns.some(differsInWhatCannotBeAltered)
  );
}

export function mustBeTypedLater({ ofType, columns, sequences }: Table): boolean {
  return (
    ofType !== null &&
    (columns.some(({ generated }) => generated) || sequences.some(({ ownedBy }) => ownedBy?.identity))
  );
}

function differsInWhatCannotBeAltered({ generated, expression, inParents: [above] }: Column): boolean {
  return generated !== null && expression !== above?.expression;
}

/** A new child has the columns of its parents first. A column that a parent gains later goes to the child's end. */
export function keepsColumnOrder({ parents, columns }: Table): boolean {
  const inherited = new Set(parents.flatMap((parent) => parent.columns));
  return [...inherited].every((name, index) => columns[index]?.name === name);
}
