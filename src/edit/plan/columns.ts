import { PgError, SqlState } from '../../wire/error.js';
import type { Column } from '../../wire/values.js';
import { distinctNames } from './names.js';
import type { Field, Origin } from './origins.js';

export const ROW_NUMBER = '_row';

/** The columns' names, distinct from each other and from that of the row number. */
export function uniqueNames(columns: readonly Column[]): string[] {
  return distinctNames([ROW_NUMBER, ...columns.map(({ name }) => name)]).slice(1);
}

/** Each column's origin, where the tracer and the server agree on it. */
export function confirmOrigins(fields: readonly Field[], columns: readonly Column[]): (Origin | undefined)[] {
  const agree = (origin: Origin | undefined, column: Column | undefined): boolean =>
    origin?.occurrence.table.oid === column?.tableOid && origin?.attribute.number === column?.attributeNumber;

  const known = fields.filter(({ stretch }) => stretch !== 'keys');
  if (known.length === columns.length && !known.some(({ stretch }) => stretch)) {
    return known.map(({ origin }, index) => (agree(origin, columns[index]) ? origin : undefined));
  }
  // Positions are lost behind a stretch of unknown width, but the tables' columns must still come in the same order.
  const origins = fields.flatMap(({ origin }) => origin ?? []);
  const fromTables = columns.filter(({ attributeNumber }) => attributeNumber > 0);
  if (origins.length !== fromTables.length || !origins.every((origin, index) => agree(origin, fromTables[index]))) {
    throw new PgError(
      SqlState.featureNotSupported,
      'cannot tell for certain where the columns of this query come from',
      {
        hint: 'List the columns by name in place of *.',
      },
    );
  }
  return columns.map((column) => origins[fromTables.indexOf(column)]);
}
