import { Sql } from '../../sql/text.js';
import type { RewriteCall, SqlFunction } from '../definition.js';
import { builtin } from '../rewrite/fragments.js';

export const uuidExtractTimestamp: SqlFunction = {
  name: 'uuid_extract_timestamp',
  use: 'UUID',
  syntax: 'uuid_extract_timestamp(id)',
  summary: 'the time in it',
  example: 'SELECT\n  uuid_extract_timestamp(uuidv7())',
  description: 'Gives the time in a UUID of version 1 or 7, or NULL for any other.',
  signatures: [[{ type: 'server' }]],
  rewrite: {
    nativeFrom: 17,
    expression: ([uuid = Sql.from('NULL')], here) => timeIn(builtin`${here}uuid_send(${uuid})`),
    query(call: RewriteCall): Sql {
      const input = call.input(builtin`${call.here}uuid_send(${call.args[0].sql}) AS bytes`);
      return builtin`SELECT ${timeIn('bytes')} AS uuid_extract_timestamp FROM ${input}`;
    },
  },
};

/** Only immutable functions are used, so that it can stand in an index or a generated column. */
function timeIn(bytes: Sql | string): Sql {
  const digits = (from: number, count: number): Sql => builtin`substr(encode(${bytes}, 'hex'), ${from}, ${count})`;
  // Version 1 counts tenths of a microsecond, and has its low bits first.
  const version1 = after('1582-10-15', builtin`(${number([digits(14, 3), digits(9, 4), digits(1, 8)], 60)} / 10)`);
  const version7 = after('1970-01-01', builtin`(${number([digits(1, 12)], 48)} * 1000)`);
  return builtin`
    CASE WHEN (get_byte(${bytes}, 8) >> 6) <> 2 THEN NULL
         WHEN (get_byte(${bytes}, 6) >> 4) = 1 THEN ${version1}
         WHEN (get_byte(${bytes}, 6) >> 4) = 7 THEN ${version7} END`;
}

function number(hexDigits: readonly Sql[], bits: number): Sql {
  const text = hexDigits.reduce((left, right) => builtin`${left} || ${right}`, Sql.from(`'x'`));
  return builtin`(${text})::bit(${bits})::int8`;
}

/** An interval is multiplied as a float8, which could not hold all the microseconds at once. */
function after(date: string, microseconds: Sql): Sql {
  const seconds = builtin`('1 s'::interval * (${microseconds} / 1000000))`;
  const fraction = builtin`('1 us'::interval * (${microseconds} % 1000000))`;
  return builtin`timezone('UTC', '${date}'::timestamp + ${seconds} + ${fraction})`;
}
