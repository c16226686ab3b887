import { oidArray } from '../../catalog/queries.js';
import type { Attribute, Table } from '../../catalog/tables.js';
import { replacedLookup } from '../../catalog/views.js';
import { arrayLiteral } from '../../sql/quote.js';
import { PgError, SqlState } from '../../wire/error.js';
import type { Source } from '../plan/plan.js';
import type { Reply, Trip } from './trip.js';

const DEFINITION = `
  SELECT attrelid, attnum, attname, atttypid FROM pg_catalog.pg_attribute
  WHERE attrelid = pg_catalog.to_regclass($1)::pg_catalog.oid AND attnum > 0 AND NOT attisdropped`;

const REWRITTEN = `
  SELECT FROM ROWS FROM (pg_catalog.unnest($1::pg_catalog.oid[]), pg_catalog.unnest($2::pg_catalog.oid[]))
    known (relation, file)
  WHERE pg_catalog.pg_relation_filenode(relation) <> file`;

/** A key of one of these still means the same in any other. */
const INTERCHANGEABLE = [
  [20, 21, 23, 1700],
  [25, 1043],
];

/**
 * Throws unless a source's table is still what was read, in its key and the `used` attributes: names can pass to other
 * tables and columns. Add it after a query that locks the table, so that the answer holds until the commit.
 *
 * A column that was added since would be deleted unseen, so there must be none when `deleting`.
 */
export function expectUnaltered(trip: Trip, source: Source, used: Iterable<Attribute>, deleting = false): Reply<void> {
  const { table, key } = source;
  const definition = trip.add({ sql: DEFINITION, parameters: [table.sql] });
  const replaced = trip.lookUp(replacedLookup(table.views));
  const files = arrayLiteral(table.family.map(({ file }) => String(file ?? 0)));
  const rewritten =
    key.version && trip.add({ sql: REWRITTEN, parameters: [oidArray(table.family.map(({ oid }) => oid)), files] });
  return () => {
    const own = definition().rows.filter(([oid]) => Number(oid) === table.oid);
    const now = new Map(own.map(([, number, name, type]) => [Number(number), { name, typeOid: Number(type) }]));
    const isThere = ({ number, name }: Attribute): boolean => number < 0 || now.get(number)?.name === name;
    const meansTheSame = ({ number, typeOid }: Attribute): boolean => {
      const alike = INTERCHANGEABLE.find((types) => types.includes(typeOid)) ?? [typeOid];
      return alike.includes(now.get(number)?.typeOid ?? typeOid);
    };
    const grown = Math.max(0, ...now.keys()) > Math.max(0, table.attributes.at(-1)?.number ?? 0);
    const same = [...used, ...key.attributes].every(isThere) && key.attributes.every(meansTheSame);
    if (now.size === 0 || !same || replaced() || (deleting && grown)) throw altered(table);
    if (rewritten?.().rowCount) {
      throw outdated(`${table.sql} has no key, and was rewritten after it was read, so its rows have moved`);
    }
  };
}

const SIGNS_OF_ALTERING: readonly string[] = [
  SqlState.undefinedColumn,
  SqlState.undefinedTable,
  SqlState.undefinedFunction,
  SqlState.undefinedObject,
  SqlState.datatypeMismatch,
];

/** Names the cause of an error in a query that was right for the table as it was read. */
export function orAltered(table: Table): (error: PgError) => PgError {
  return (error) => (SIGNS_OF_ALTERING.includes(error.code) ? altered(table).with({ detail: error.message }) : error);
}

function altered({ sql }: Table): PgError {
  return outdated(`${sql} was replaced or altered after it was read`);
}

export function outdated(message: string): PgError {
  return new PgError(SqlState.serializationFailure, message, {
    hint: 'Keep what you need of the DIFF, then DISCARD this edit and open a new one.',
  });
}
