import { quoteLiteral } from '../../sql/quote.js';
import { Sql } from '../../sql/text.js';
import { ALL_FIELDS, HEADER, INTERVAL_FIELDS, MAX_FRACTION_DIGITS, NO_PRECISION } from '../builtins/modifiers.js';
import { findType, NEWER_INTEGER, NEWER_INTEGERS_FROM } from '../builtins/type-names.js';
import type { RewriteCall } from '../definition.js';
import { refuseWhen } from './errors.js';
import { builtin, pattern } from './fragments.js';

export const TYPMOD_NATIVE_FROM = 17;

interface LookupOptions {
  /** False where only `typid` is wanted. */
  readonly typmod?: boolean;
  /** Further columns of `input`. */
  readonly alsoInput?: Sql;
}

/** FROM items whose one row has the `typid` and `typmod` of the type name that is the call's first argument. */
export function lookUpType(call: RewriteCall, ifUnknown: 'null' | 'error', options: LookupOptions = {}): Sql {
  const { serverVersion } = call;
  // textcat() converts the argument as a parameter would be converted, where a cast would take anything.
  const name = builtin`${call.here}textcat(${call.args[0].sql}, '') COLLATE "C" AS written`;
  const input = call.input(options.alsoInput ? builtin`${name}, ${options.alsoInput}` : name);
  const found = builtin`to_regtype(${acceptedName(serverVersion)})`;
  const typid =
    ifUnknown === 'error'
      ? builtin`COALESCE(${found}, ${RAISE_UNKNOWN_TYPE})`
      : builtin`CASE WHEN written !~* ${pattern(NO_TYPE_AT_ALL)} THEN ${found} END`;

  const checked = serverVersion < NEWER_INTEGERS_FROM ? builtin`CASE ${REFUSE_NEWER_INTEGER} ELSE ${typid} END` : typid;
  const steps = [builtin`${checked}::oid AS typid`];
  if (options.typmod !== false) {
    steps.push(...(serverVersion >= TYPMOD_NATIVE_FROM ? [NATIVE_TYPMOD] : TYPMOD_STEPS));
  }
  // OFFSET 0 keeps the planner from copying a step into each use of it.
  return Sql.join(
    [input, ...steps.map((step, at) => builtin`LATERAL (SELECT ${step} OFFSET 0) AS step${at}`)],
    ' CROSS JOIN ',
  );
}

/** The server would call it a syntax error. A quoted name may hold anything. */
const REFUSE_NEWER_INTEGER = refuseWhen(
  builtin`strpos(written, '"') = 0 AND written ~* ${pattern(NEWER_INTEGER)}`,
  'a number in this type name needs PostgreSQL 16',
  'Write it in plain decimal digits',
);

/** `to_regtypemod` gives NULL for these, where an older `to_regtype` raises an error. */
const NO_TYPE_AT_ALL = /^\s*$|^\s*setof\s+\w/;
/** The scale of a numeric, if it is one that 15 and later allow. */
const ANY_SCALE =
  /^((?:\s|--[^\n]*\n|\/\*[^*]*\*\/)*(?:pg_catalog\.)?"?_?(?:numeric|decimal|dec)"?\s*\(\s*\d+\s*,)\s*-?\s*0*(?:\d{1,3}|1000)\s*\)/;

/** The name, changed so that this server's `to_regtype` accepts just what 18's `to_regtypemod` does. */
function acceptedName(serverVersion: number): Sql | string {
  if (serverVersion < 15) return builtin`regexp_replace(written, ${pattern(ANY_SCALE)}, ${quoteLiteral('\\10)')}, 'i')`;
  // From 16, a bare number is taken as an OID.
  return serverVersion < 16 ? 'written' : builtin`(written || ' ')`;
}

/** Quoted whole, a name in a missing schema is also reported as a missing type. */
const RAISE_UNKNOWN_TYPE = builtin`
  CASE WHEN strpos(written, '.') > 0 THEN quote_ident(written) ELSE written END::regtype`;

const NATIVE_TYPMOD = builtin`CASE WHEN typid IS NOT NULL THEN to_regtypemod(written) END AS typmod`;

/** A condition: `typid` is one of these built-in types, or an array of one. */
export function isOneOf(...names: readonly string[]): string {
  return `typid IN (${names.flatMap((name) => [findType(name)?.oid, findType(name)?.arrayOid]).join(', ')})`;
}

// An older server checks the modifier in `to_regtype`, but then drops it. So the name is known to be
// valid by now, and all that is left is to find the numbers in it. No parser can be reached from SQL.

const QUOTED_OR_COMMENT = /("[^"]*"|'[^']*')|--[^\n\r]*|\/\*(?:[^*]|\*+[^*/])*\*+\//;
const IN_PARENTHESES = /^(?:"[^"]*"|[^"(])*\((.*)\)/;
const SIMPLE_MODIFIERS = /^(?:[-\w\s,.()]|'\d+'|"\d+")*$/;
/** The keywords that imply a length of 1, where `bpchar`, `"bit"` and `bit varying` have none. */
const IMPLIES_LENGTH = /^\s*(?:bit|char|character|nchar|national)(?!\w)/;
const IS_INTERVAL_KEYWORD = /^\s*interval(?!\w)/;

const FIELD_MASKS = [...INTERVAL_FIELDS]
  .map(([mask, words]) => `WHEN 'interval${words.replaceAll(' ', '')}' THEN ${mask}`)
  .join(' ');

/** After the keyword, words give an interval's fields. After any other spelling, the first number does. */
const MODIFIERS = builtin`
  array_cat(
    CASE WHEN ${isOneOf('interval')} AND bare ~* ${pattern(IS_INTERVAL_KEYWORD)}
         THEN ARRAY[CASE regexp_replace(lower(bare), ${pattern(/\(.*\)|\[.*\]|array|[^a-z]/)}, '', 'g')
                    ${FIELD_MASKS} END::text] END,
    string_to_array(translate(lower(list), E' \\t\\n\\r\\f()''"', ''), ','))`;

const FIRST = builtin`modifiers[1]::int4`;
const SECOND = builtin`modifiers[2]::int4`;

/** Only XML export runs a query that is made at run time. It is reached for an extension's type alone. */
function valueOfQuery(text: Sql): Sql {
  return builtin`substring(query_to_xml(${text}, false, true, '')::text, '<v>(.*)</v>')`;
}

const INPUT_FUNCTION = valueOfQuery(
  builtin`concat('SELECT typmodin AS v FROM pg_catalog.pg_type WHERE oid = ', typid)`,
);
const EXTENSION_TYPMOD = valueOfQuery(
  builtin`format(${quoteLiteral('SELECT %s(%L::pg_catalog.cstring[]) AS v')}, ${INPUT_FUNCTION}, modifiers)`,
);

const TYPMOD_STEPS: readonly Sql[] = [
  builtin`regexp_replace(written, ${pattern(QUOTED_OR_COMMENT)}, ${quoteLiteral('\\1 ')}, 'g') AS bare`,
  builtin`CASE WHEN strpos(bare, '(') > 0 THEN substring(bare, ${pattern(IN_PARENTHESES)}) END AS list`,
  builtin`${MODIFIERS} AS modifiers`,
  builtin`
    CASE WHEN typid IS NULL THEN NULL
         ${refuseWhen(
           builtin`strpos(bare, '*/') > 0 OR list !~ ${pattern(SIMPLE_MODIFIERS)}`,
           'reading this type name needs PostgreSQL 17',
           'Write it with no nested comment or quoted modifier',
         )}
         WHEN modifiers IS NULL THEN
           CASE WHEN bare !~* ${pattern(IMPLIES_LENGTH)} THEN -1
                WHEN ${isOneOf('bpchar')} THEN ${1 + HEADER} WHEN ${isOneOf('bit')} THEN 1 ELSE -1 END
         WHEN ${isOneOf('bpchar', 'varchar')} THEN ${FIRST} + ${HEADER}
         WHEN ${isOneOf('bit', 'varbit')} THEN ${FIRST}
         WHEN ${isOneOf('float4', 'float8')} THEN -1
         WHEN ${isOneOf('time', 'timetz', 'timestamp', 'timestamptz')} THEN LEAST(${FIRST}, ${MAX_FRACTION_DIGITS})
         WHEN ${isOneOf('numeric')} THEN ((${FIRST} << 16) | (COALESCE(${SECOND}, 0) & 2047)) + ${HEADER}
         WHEN ${isOneOf('interval')} THEN
           CASE WHEN ${SECOND} IS NOT NULL THEN (${FIRST} << 16) | LEAST(${SECOND}, ${MAX_FRACTION_DIGITS})
                WHEN ${FIRST} = ${ALL_FIELDS} THEN -1 ELSE (${FIRST} << 16) | ${NO_PRECISION} END
         ELSE ${EXTENSION_TYPMOD}::int4
    END AS typmod`,
];
