import { quoteLiteral } from '../../sql/quote.js';
import type { Sql } from '../../sql/text.js';
import { SqlState } from '../../wire/error.js';
import { builtin } from './fragments.js';

const MARK = 'refused by pgmeta';
const REFUSAL = new RegExp(`${MARK}\\. ([^.]*)\\. ([^."]*)`);

/**
 * An arm of a CASE that raises 0A000 if the condition holds, for what shows only at run time.
 * Plain SQL cannot raise an error of its own, but a name in another database is quoted back with
 * that code. `reason` and `advice` are parts of the name, so each has no dot and at most 62 bytes.
 * `value` only gives the arm its type and collation.
 */
export function refuseWhen(condition: Sql | string, reason: string, advice: string, value = 'NULL'): Sql {
  const name = quoteLiteral(`"${MARK}"." ${reason}"." ${advice}"`);
  return builtin`WHEN CASE WHEN ${condition} THEN to_regtype(${name}) IS NULL END THEN ${value}`;
}

/** The functions through which the rewrites check their arguments, and what each of them needs. */
const ARGUMENT_CHECKS: readonly (readonly [call: RegExp, needed: string])[] = [
  [/pg_catalog\.array_ndims\(([^,]+)\)/, 'an array'],
  [/pg_catalog\.textcat\((.+), unknown\)/, 'text'],
  [/pg_catalog\.uuid_send\((.+)\)/, 'uuid'],
  [/pg_catalog\.timestamptz_pl_interval\([^,]+, (.+)\)/, 'interval'],
  [/pg_catalog\.booleq\((.+), boolean\)/, 'boolean'],
  [/pg_catalog\.array_cat\(text\[\], (.+)\)/, 'text[]'],
];

export interface ClearerError {
  readonly code: string;
  readonly message: string;
  readonly hint: string;
}

/** Marks a call whose sub-select uses a key that a join has merged. Only the server knows if that is of two types. */
export const USES_MERGED_KEY = '/* uses a merged key */';

const MERGED_KEY: ClearerError = {
  code: SqlState.featureNotSupported,
  message: 'a call cannot be rewritten here with a column in its arguments that USING has merged from two types',
  hint: 'Make the join in a sub-query or in WITH, and group by its column.',
};

const SUBSELECT_HINT =
  'pgmeta writes most functions that this server lacks as a sub-select. Store the value, or pass it as a parameter.';

/** Better words for a server's error that speaks of the SQL in `sent` that a rewrite wrote. Undefined for any other. */
export function clarifyError(code: string, message: string, sent = ''): ClearerError | undefined {
  if (code === '42803' && message.startsWith('subquery uses') && sent.includes(USES_MERGED_KEY)) return MERGED_KEY;
  if (code === SqlState.featureNotSupported) {
    if (message.startsWith('cannot use subquery in')) return { code, message, hint: SUBSELECT_HINT };
    const [, reason, advice] = REFUSAL.exec(message) ?? [];
    return reason ? { code, message: reason, hint: `${advice}.` } : undefined;
  }
  for (const [call, needed] of code === '42883' ? ARGUMENT_CHECKS : []) {
    const given = call.exec(message)?.[1];
    if (given)
      return { code, message: `argument must be ${needed}, not type ${given}`, hint: 'Add an explicit type cast.' };
  }
  return undefined;
}
