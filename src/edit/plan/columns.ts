import { PgError, SqlState } from '../../wire/error.js';
import type { Column } from '../../wire/values.js';
import { equalOrigins } from './merged.js';
import { distinctNames } from './names.js';
import { type Field, NOT_FROM_TABLE, originsOf } from './scope.js';

export const ROW_NUMBER = '_row';

/** The columns' names, distinct from each other and from that of the row number. */
export function uniqueNames(columns: readonly Column[]): string[] {
  return distinctNames([ROW_NUMBER, ...columns.map(({ name }) => name)]).slice(1);
}

/** A field for each column. It has an origin only where the tracer and the server agree on it. */
export function confirmOrigins(fields: readonly Field[], columns: readonly Column[]): Field[] {
  // The server reports the side of a merged column that needs no cast, and none if both need one.
  const agree = (field: Field, column: Column | undefined): boolean =>
    originsOf(field).some(
      ({ occurrence, attribute }) =>
        occurrence.table.oid === column?.tableOid && attribute.number === column.attributeNumber,
    ) ||
    (column?.tableOid === 0 && equalOrigins(field).length > 1);

  const known = fields.filter(({ stretch }) => stretch !== 'keys');
  if (known.length === columns.length && !known.some(({ stretch }) => stretch)) {
    return known.map((field, index) => (!field.origin || agree(field, columns[index]) ? field : {}));
  }
  // Positions are lost behind a stretch of unknown width, but the tables' columns must still come in the same order.
  const traced = fields.filter(({ origin }) => origin);
  const fromTables = columns.filter(({ attributeNumber }) => attributeNumber > 0);
  if (traced.length !== fromTables.length || !traced.every((field, index) => agree(field, fromTables[index]))) {
    throw new PgError(
      SqlState.featureNotSupported,
      'cannot tell for certain where the columns of this query come from',
      {
        hint: 'List the columns by name in place of *.',
      },
    );
  }
  return columns.map((column) => traced[fromTables.indexOf(column)] ?? { reason: NOT_FROM_TABLE });
}
