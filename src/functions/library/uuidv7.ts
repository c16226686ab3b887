import type { Sql } from '../../sql/text.js';
import type { SqlFunction } from '../definition.js';
import { builtin } from '../rewrite/fragments.js';

export const uuidv7: SqlFunction = {
  name: 'uuidv7',
  use: 'UUID',
  syntax: 'uuidv7([shift])',
  summary: 'new, sorted by time',
  example: 'SELECT uuidv7()',
  description: "Makes a UUID that starts with the server's time. It also works in a column's DEFAULT.",
  terms: { shift: 'an interval to add to the time.' },
  signatures: [[], [{ name: 'shift', type: 'server' }]],
  rewrite: { nativeFrom: 18, volatile: true, expression },
};

/** As in 18, the 12 bits after the milliseconds hold a fraction of one. */
const TICKS_PER_SECOND = 1000 * 2 ** 12;
/** From the first timestamp that the server can hold to the first that the UUID can, in 1970. */
const ROOM_BEFORE = builtin`'2440588 days'::interval`;
/** From the last timestamp that the UUID can hold, in 10889, to the last that the server can. */
const ROOM_AFTER = builtin`'103505127 days 18:28:09.344'::interval`;

/** It reads the clock once. The variant and the 62 random bits are the second half of a version 4 UUID. */
function expression([shift]: readonly Sql[], here: Sql): Sql {
  const time = shift ? shifted(shift, here) : builtin`clock_timestamp()`;
  const ticks = builtin`floor(EXTRACT(epoch FROM ${time}) * ${TICKS_PER_SECOND})::int8`;
  const firstHalf = builtin`overlay(lpad(to_hex(${ticks}), 15, '0'), '7', 13, 0)`;
  return builtin`(${firstHalf} || substr(gen_random_uuid()::text, 20))::uuid`;
}

/** The way to each end of the server's range and back raises 22008 for a time that does not fit, as 18 does. */
function shifted(shift: Sql, here: Sql): Sql {
  const time = builtin`timezone('UTC', ${here}timestamptz_pl_interval(clock_timestamp(), ${shift}))`;
  return builtin`${time} - ${ROOM_BEFORE} + ${ROOM_BEFORE} + ${ROOM_AFTER} - ${ROOM_AFTER}`;
}
