import fc from 'fast-check';
import { TYPE_ROWS } from '../../src/functions/builtins/types.generated.js';
import { KEYWORDS } from '../../src/sql/keywords.generated.js';
import { quoteLiteral } from '../../src/sql/quote.js';

const oneOf = fc.constantFrom;
const pieces = (parts: string[], maxLength: number) => fc.array(oneOf(...parts), { maxLength }).map((p) => p.join(''));
const sometimes = <T>(common: fc.Arbitrary<T>, rare: fc.Arbitrary<T>) =>
  fc.oneof({ arbitrary: common, weight: 7 }, { arbitrary: rare, weight: 1 });
const call = (name: string, ...args: (string | undefined)[]) => `${name}(${args.filter(Boolean).join(', ')})`;

const text = fc.oneof(
  pieces(['a', 'B', 'z', '_', '1', ' ', "'", '"', '\\', ',', '{', '%s', 'é', 'ｚ', '😀', '\n', 'NULL'], 5),
  oneOf(...KEYWORDS.keys(), 'name', 'constructor'),
);
const int4 = fc.oneof(fc.integer({ min: -9, max: 9 }), fc.integer()).map(String);
const int8 = fc.oneof(
  fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map(String),
  oneOf('9007199254740992', '9007199254740993'),
);
const decimal = fc
  .tuple(oneOf('', '-'), fc.bigInt(0n, 10n ** 25n), fc.nat(30), oneOf('', '', 'e3', 'E-7'))
  .map(([sign, digits, point, exponent]) => {
    const written = String(digits);
    return `${sign}${written.slice(0, point)}.${written.slice(point)}${exponent}`;
  });
const flag = oneOf('true', 'false', 'true', 'false', 'NULL', "'t'", "'off'");

const ELEMENTS = {
  int2: fc.integer({ min: -32768, max: 32767 }).map(String),
  int: int4,
  bigint: int8,
  numeric: sometimes(decimal, oneOf('NaN', 'Infinity', '-inf', '-0.0', '1.0', '1.00', '1')),
  boolean: oneOf('t', 'f', 'TRUE', 'no'),
  uuid: fc.uuid().map((uuid) => (uuid < '8' ? uuid : uuid.toUpperCase())),
  text,
  varchar: text,
};
const SERVER_ELEMENTS = {
  float8: sometimes(fc.double({ noNaN: true }).map(String), oneOf('NaN', '-0')),
  date: oneOf('2024-02-29', '1999-12-31', 'infinity', '0044-03-15 BC'),
  interval: oneOf('1 day', '25 hours', '-1 mon', '1.5 s'),
  jsonb: oneOf('{"a": 1}', '[]', 'null', '"x"', '1.50'),
  bytea: oneOf('\\x00', '\\xff01', 'abc'),
  'char(3)': oneOf('a', 'ab ', 'B', ''),
  'numeric(5,2)': oneOf('1.005', '-3', '99.999'),
};

/** A literal of an array with up to three dimensions, NULLs and bounds. */
export function arrayLiteral(element: fc.Arbitrary<string>) {
  const lengths = fc.oneof(
    fc.tuple(fc.integer({ min: 0, max: 6 })),
    fc.array(fc.integer({ min: 1, max: 3 }), { minLength: 1, maxLength: 3 }),
  );
  const item = sometimes(
    element.map((value) => (/^[\w.-]+$/.test(value) ? value : `"${value.replace(/["\\]/g, '\\$&')}"`)),
    oneOf('NULL'),
  );
  return fc
    .tuple(lengths, oneOf(1, 1, 0, -3, 5), fc.array(item, { minLength: 27, maxLength: 27 }))
    .map(([shape, lower, items]) => {
      const left = [...items];
      const list = ([length, ...inner]: number[]): string =>
        `{${Array.from({ length }, () => (inner.length > 0 ? list(inner) : left.pop())).join(',')}}`;
      const bounds = shape.map((length, depth) => `[${lower + depth}:${lower + depth + length - 1}]`).join('');
      return lower === 1 || shape[0] === 0 ? list(shape) : `${bounds}=${list(shape)}`;
    });
}

const typedArrays = (elements: Record<string, fc.Arbitrary<string>>) =>
  fc.oneof(
    ...Object.entries(elements).map(([type, element]) => arrayLiteral(element).map((literal) => ({ type, literal }))),
  );
export const localArray = typedArrays(ELEMENTS);
const cast = ({ type, literal }: { type: string; literal: string }) => `${quoteLiteral(literal)}::${type}[]`;
const constructed = fc.oneof(
  fc.array(fc.oneof(int4, int8, decimal), { minLength: 1, maxLength: 6 }).map((items) => `ARRAY[${items}]`),
  fc.array(text.map(quoteLiteral), { minLength: 1, maxLength: 9 }).map((items) => `ARRAY[${items}, NULL] COLLATE "C"`),
  fc.array(fc.tuple(int4, int4), { minLength: 1, maxLength: 4 }).map((rows) => `ARRAY[[${rows.join('], [')}]]::int8[]`),
);

const permuted = (array: fc.Arbitrary<string>) =>
  fc.oneof(
    array.map((a) => call('array_sort', a)),
    array.map((a) => call('array_reverse', a)),
    fc.tuple(array, flag).map((args) => call('array_sort', ...args)),
    fc.tuple(array, flag, flag).map((args) => call('array_sort', ...args)),
    fc
      .tuple(array, flag, flag)
      .map(([a, d, n]) => `array_sort(nulls_first => ${n}, "array" => ${a}, descending := ${d})`),
    array.map((a) => `array_reverse(pg_catalog.array_sort(${a}))`),
  );

const badArray = fc.oneof(
  fc
    .tuple(pieces(['{', '}', '{', '}', ',', '1', '2', ' ', 'x'], 6), oneOf('int', 'uuid'))
    .map(([literal, type]) => cast({ literal: `{${literal},`, type })),
  oneOf("'{1}'", 'NULL', '1', "'a'::text", "'{99999}'::int2[]", 'ARRAY[[1], [2, 3]]', 'ARRAY[1, true]', 'ARRAY[]'),
  oneOf("'{1}'::xid[]", "'{1,2}'::xid[]", "'{{1,2},{0,1}}'::xid[]", "'{}'::json[]", "'{1,2}'::json[]", 'NULL::int[]'),
);

const specifier = fc
  .tuple(
    oneOf('', '', '', '1$', '2$', '3$'),
    oneOf('', '', '-', '--'),
    oneOf('', '', '', '7', '02', '*', '*1$', '*2$'),
    oneOf('s', 's', 'I', 'L'),
  )
  .map((parts) => `%${parts.join('')}`);
const template = sometimes(
  fc.array(fc.oneof(specifier, specifier, oneOf('%%', '|', 'é')), { maxLength: 4 }).map((parts) => parts.join('')),
  pieces(['%', '%', '%', '0', '1', '$', '*', '-', 's', 'z', 'é', '😀', '9999999999'], 5),
);
// A large number would be a valid width, and so make a huge answer.
const formatArgument = fc.oneof(
  fc.integer({ min: -12, max: 12 }).map(String),
  fc.integer({ min: -12, max: 12 }).map(String),
  text.filter((value) => !/\d/.test(value)).map(quoteLiteral),
  oneOf(
    'NULL',
    'true',
    'false',
    '1.50',
    '-0.0',
    '1e-3',
    '-2147483648',
    '3000000000',
    "'4'",
    'true::text',
    "ARRAY['a b']",
  ),
);
const formatCall = fc.oneof(
  fc
    .tuple(template, fc.array(formatArgument, { maxLength: 7 }))
    .map(([t, args]) => call('format', quoteLiteral(t), ...args)),
  fc
    .tuple(template, oneOf("ARRAY['a', NULL, 'Z']", "'{{1,2},{3,4}}'::int[]", 'NULL::text[]', 'ARRAY[true]'))
    .map(([t, array]) => call('format', quoteLiteral(t), `VARIADIC ${array}`)),
  fc.oneof(decimal, int8, localArray.map(cast)).map((value) => `format('%s %1$I %1$L', ${value})`),
);

const precision = oneOf('', '(0)', '(3)', ' ( 6 )');
const length = oneOf('', '(1)', '(128)', '(10485760)');
const join = (...parts: fc.Arbitrary<string>[]) => fc.tuple(...parts).map((all) => all.join(''));
const INTERVALS = [
  'year',
  'month',
  'day',
  'hour',
  'minute',
  'year to month',
  'day to hour',
  'day to minute',
  'hour to minute',
];

const builtinName = fc.oneof(
  oneOf(...TYPE_ROWS.filter(([, , arrayOid]) => arrayOid).flatMap(([name, , , sql]) => [sql, `pg_catalog."${name}"`])),
  oneOf('int', 'dec', 'real', 'float', 'float(1)', 'float(24)', 'float(25)', 'bool', 'char', '"char"', 'bit', '"bit"'),
  join(
    oneOf('char', 'character', 'nchar', 'national character', 'bpchar', 'varchar', 'char varying', '"varchar"'),
    length,
  ),
  join(oneOf('bit', '"bit"', 'pg_catalog.bit', 'varbit', 'bit varying', 'bit /* (9) */'), length),
  join(oneOf('numeric', 'decimal', 'dec'), oneOf('', '(1)', '(10,2)', '(1000, 1000)', '(2,-3)', '(3, 5)')),
  join(oneOf('time', 'timestamp'), precision, oneOf('', ' with time zone', ' without time zone')),
  join(oneOf('timetz', 'timestamptz', 'interval'), precision),
  join(oneOf('interval '), oneOf(...INTERVALS)),
  join(oneOf('interval '), oneOf('second', 'day to second', 'hour  to second', 'minute to\nsecond'), precision),
);
const validName = join(
  oneOf('', '', ' ', '-- (1)\n'),
  builtinName,
  oneOf('', '', '', '[]', '[3][]', ' array', ' '),
).chain((name) => oneOf(name, name.includes('"') ? name : name.toUpperCase()));
const oddName = fc.oneof(
  join(
    oneOf(
      'int',
      'int4',
      'text',
      'varchar',
      '"varchar"',
      'numeric',
      'bit',
      'time',
      'float',
      'interval',
      '"interval"',
      'mood',
      '_varchar',
    ),
    oneOf(
      '(0)',
      '(7)',
      '(-1)',
      '(1,2,3)',
      '(1001)',
      '(32767)',
      '(32767, 2)',
      '(4096,9)',
      "('5')",
      '((5))',
      '(a)',
      '()',
      '(1.5)',
      '(99999999)',
    ),
  ),
  oneOf(
    '',
    ' ',
    '23',
    '-',
    'nosuch',
    'nosuch(3)',
    'no.such',
    'a.b.c',
    'a.b.c.d',
    'setof int',
    'int)',
    'int; select 1',
    '"int"',
    'int int',
  ),
  oneOf(
    'mood',
    'mood[]',
    'short',
    'public.short',
    '"odd (name)"',
    '_int4',
    '_int4[]',
    'void[]',
    'pg_class',
    'interval day to year',
  ),
);

const typeCall = (name: fc.Arbitrary<string>) =>
  fc
    .tuple(
      oneOf('parse_type($)', '(parse_type($)).*', '(parse_type($)).typmod', 'to_regtypemod($)', 'reformat_type($)'),
      name,
    )
    .map(([form, n]) => form.replace('$', () => quoteLiteral(n)));

const identifier = pieces(
  ['a', 'Bc', 'É', '_', '1', '$', '.', '.', '"', '""', '"X.y"', ' ', '\t', '(', '😀', 'x'.repeat(70)],
  6,
);
const position = fc.oneof(
  fc.integer({ min: -3, max: 7 }).map(String),
  oneOf('2147483647', '-2147483648', 'NULL', "'2'"),
);

export interface Family {
  calls: fc.Arbitrary<string>;
  /** Whether 14 has the function too, so that its own answer is the right one. */
  native?: true;
  /** Whether every one of these calls must be answered in the proxy. */
  local?: true;
}

export const FAMILIES: Record<string, Family> = {
  format: { calls: formatCall, native: true, local: true },
  substr: {
    calls: fc
      .tuple(text, position, fc.option(position, { nil: undefined }))
      .map(([t, ...rest]) => call('substr', quoteLiteral(t), ...rest)),
    native: true,
    local: true,
  },
  parse_ident: {
    calls: fc
      .tuple(identifier, oneOf(undefined, 'false', 'strict => false', 'true'))
      .map(([name, strict]) => call('parse_ident', quoteLiteral(name), strict)),
    native: true,
    local: true,
  },
  'to_regtype and format_type': {
    calls: fc.oneof(
      fc.oneof(validName, oddName).map((name) => call('to_regtype', quoteLiteral(name))),
      fc
        .tuple(
          oneOf(0, 16, 18, 23, 114, 1014, 1042, 1043, 1083, 1184, 1186, 1187, 1560, 1561, 1700, 9999),
          oneOf('NULL', -1, -5, 0, 3, 4, 5, 7, 655366, 133121, 2147418112, 268435456),
        )
        .map((args) => `format_type(${args})`),
    ),
    native: true,
  },
  'built-in type names': { calls: typeCall(validName), local: true },
  'other type names': { calls: typeCall(oddName) },
  'arrays of the local types': {
    calls: permuted(fc.oneof(localArray.map(cast), localArray.map(cast), constructed)),
    local: true,
  },
  'other arrays': { calls: permuted(fc.oneof(typedArrays(SERVER_ELEMENTS).map(cast), badArray)) },
};
