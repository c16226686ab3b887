import type { Column } from '../../model/columns.js';
import type { Index } from '../../model/indexes.js';
import type { Table } from '../../model/tables.js';
import { namedConstraint } from '../common.js';
import { createIndex } from '../indexes.js';

/**
 * Where PARTITION OF, INHERITS or OF would not bring a table back exactly, it is made apart from its parents or
 * its type. Gives the statements that join it to them afterwards, or none if there is no need.
 */
export function joiningStatements(table: Table): string[] {
  const { name, parents, partitionBound, ofType } = table;
  if (ofType) return hasComputedColumns(table) ? [`ALTER TABLE ${name} OF ${ofType}`] : [];
  if (!(partitionBound ? differsFromNewPartition(table) : parentsDisagree(table))) return [];
  const joins = parents.map((parent) =>
    partitionBound
      ? `ALTER TABLE ${parent.name} ATTACH PARTITION ${name} ${partitionBound}`
      : `ALTER TABLE ${name} INHERIT ${parent.name}`,
  );
  const own = ownParts(table);
  return [
    ...keysAfterIndexes(table).map((index) => createIndex(index, false)),
    ...joins,
    ...own.indexes.map((index) => createIndex(index, false)),
    ...own.constraints.map((key) => `ALTER TABLE ${name} ADD ${namedConstraint(key)}`),
  ];
}

/** The table as it is made apart. ATTACH PARTITION adopts its constraints, and its indexes. */
export function standingAlone(table: Table): Table {
  const own = ownParts(table);
  const later = new Set([...own.indexes, ...keysAfterIndexes(table)]);
  const inheritedKeys = table.constraints.filter(({ type, isLocal }) => type === 'f' && !isLocal);
  // ATTACH PARTITION makes the foreign keys that are missing.
  const leftOut = new Set([
    ...own.constraints,
    ...(inheritedKeys.every((key) => key.isAsInherited) ? inheritedKeys : []),
  ]);
  return {
    ...table,
    ofType: null,
    parents: [],
    partitionBound: null,
    columns: table.columns.map((column) => ({ ...column, isLocal: true, inParents: [] })),
    constraints: table.constraints.map((constraint) => ({ ...constraint, isLocal: !leftOut.has(constraint) })),
    indexes: table.indexes.filter((index) => !later.has(index)).map((index) => ({ ...index, parent: null })),
  };
}

/** A partition's own indexes and foreign keys wait until it is attached, so that none is taken for its parent's. */
function ownParts({ partitionBound, indexes, constraints }: Table): Pick<Table, 'indexes' | 'constraints'> {
  return {
    indexes: indexes.filter(({ parent }) => partitionBound && !parent),
    constraints: constraints.filter(({ type, isLocal }) => partitionBound && type === 'f' && isLocal),
  };
}

/** A parent's unique index adopts the oldest index that fits, which must not be the one of a constraint. */
function keysAfterIndexes({ indexes }: Table): Index[] {
  const inherited = indexes.filter(({ parent }) => parent);
  const hasUniqueIndex = inherited.some(({ isUnique, constraint }) => isUnique && !constraint);
  return hasUniqueIndex ? inherited.filter(({ constraint }) => constraint) : [];
}

function hasComputedColumns({ columns, sequences }: Table): boolean {
  return columns.some(({ generated }) => generated) || sequences.some(({ ownedBy }) => ownedBy?.identity);
}

function differsFromNewPartition(table: Table): boolean {
  const {
    parents: [parent],
    constraints,
    indexes,
    columns,
  } = table;
  const accessMethod = table.accessMethod ?? (table.partitionKey ? null : 'heap');
  return (
    !keepsColumnOrder(table) ||
    Boolean(parent?.tablespace && !table.tablespace) ||
    Boolean(parent?.accessMethod && parent.accessMethod !== accessMethod) ||
    constraints.some(({ type, isLocal, isAsInherited }) => type !== 't' && !isLocal && !isAsInherited) ||
    constraints.some(({ isInherited, notValid }) => isInherited && notValid) ||
    indexes.some((index) => index.parent && !index.isAsInherited) ||
    columns.some(({ generated, expression, inParents: [above] }) => generated && expression !== above?.expression)
  );
}

/** INHERITS refuses parents that have come to differ about a column. */
export function parentsDisagree({ columns }: Table): boolean {
  const differ = ({ inParents }: Column, property: 'storage' | 'compression' | 'expression'): boolean =>
    new Set(inParents.map((above) => above[property]).filter(Boolean)).size > 1;
  return columns.some(
    (column) =>
      differ(column, 'storage') ||
      differ(column, 'compression') ||
      (differ(column, 'expression') && !(column.isLocal && column.expression)),
  );
}

/** A new child has the columns of its parents first. A column that a parent gains later goes to the child's end. */
export function keepsColumnOrder({ parents, columns }: Table): boolean {
  const inherited = new Set(parents.flatMap((parent) => parent.columns));
  return [...inherited].every((name, index) => columns[index]?.name === name);
}
