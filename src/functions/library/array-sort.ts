import type { Node } from '../../sql/parser.js';
import { catalogName } from '../../sql/shape.js';
import { Sql } from '../../sql/text.js';
import { type BuiltinType, findType } from '../builtins/type-names.js';
import type { Argument, LocalCall, RewriteCall, SqlFunction } from '../definition.js';
import { NUMERIC } from '../local/numeric.js';
import { rowsOf } from '../local/rows.js';
import type { Run } from '../local/run.js';
import { BOOL, isCollatable } from '../local/types.js';
import { type ArrayValue, asArray, type Scalar, type ScalarType, unsure, type Value } from '../local/value.js';
import { refuseWhen } from '../rewrite/errors.js';
import { builtin } from '../rewrite/fragments.js';
import { permuteArray } from '../rewrite/permutation.js';

const ARRAY = { name: 'array', type: 'anyarray' } as const;
const DESCENDING = { name: 'descending', type: BOOL };

export const arraySort: SqlFunction = {
  name: 'array_sort',
  use: 'Array',
  syntax: 'array_sort(array)',
  summary: 'in sorted order',
  example: 'SELECT array_sort(ARRAY[2, 1])',
  forms: ['array_sort(array\n  [, descending\n  [, nulls_first]])'],
  description: "Sorts an array's first dimension as ORDER BY would, under its collation.",
  terms: { descending: 'false by default.', nulls_first: 'the same as descending by default.' },
  signatures: [[{ type: 'anyarray' }], [ARRAY, DESCENDING], [ARRAY, DESCENDING, { name: 'nulls_first', type: BOOL }]],
  local: { returns: 'anyarray', evaluate },
  rewrite: { nativeFrom: 18, query },
};

/** The server's quicksort keeps equal items in their order only below this length. */
const STABLE_BELOW = 7;

type Comparison<Item> = (a: Item, b: Item) => number;

function evaluate(args: readonly Value[], { sortsBytewise }: Run, call: LocalCall): ArrayValue {
  const [value, descending = 'f', nullsFirst = descending] = args;
  const array = asArray(value);
  const { dimensions, elements } = array;
  const type = call.types[0]?.kind === 'array' ? call.types[0].element : unsure();
  if ((dimensions[0]?.length ?? 0) < 2) return array;
  if (isCollatable(type) && !call.collatedBytewise && !sortsBytewise) unsure();

  const sort = <Item>(items: Item[], compare: Comparison<Item>): Item[] => {
    items.sort(descending === 't' ? (a, b): number => compare(b, a) : compare);
    return type === NUMERIC && items.length >= STABLE_BELOW && hasVisibleTie(items, compare) ? unsure() : items;
  };
  if (dimensions.length > 1) return { dimensions, elements: sort(rowsOf(array), rowOrder(type)).flat() };
  const nulls = elements.filter((element) => element === null);
  const values = sort(
    elements.filter((element) => element !== null),
    type.compare,
  );
  return { dimensions, elements: nullsFirst === 't' ? [...nulls, ...values] : [...values, ...nulls] };
}

/** 1.0 and 1.00 are equal but look different, so the order among them would show. */
function hasVisibleTie<Item>(sorted: readonly Item[], compare: Comparison<Item>): boolean {
  return sorted.slice(1).some((item, at) => compare(item, sorted[at] as Item) === 0 && `${item}` !== `${sorted[at]}`);
}

/** Inside a row NULL is always the greatest, whatever `nulls_first` says. */
function rowOrder(type: ScalarType): Comparison<readonly Scalar[]> {
  return (a, b) => {
    for (const [index, x] of a.entries()) {
      const y = b[index] ?? null;
      const order = x === null || y === null ? Number(x === null) - Number(y === null) : type.compare(x, y);
      if (order !== 0) return order;
    }
    return 0;
  };
}

/** ROW() leaves finding the comparison until there is something to compare, as the native function does. */
const ROW_KEY = builtin`
  CASE WHEN array_ndims(items) > 1 OR count(element) > 0 THEN array_agg(ROW(element) ORDER BY place) END`;

/** For an array that mixes two collations this raises 42P22, where ORDER BY would take the default one. */
const HAS_COLLATION = builtin`
  array_length(items, 1) > 1 AND pg_typeof(items) <> 'pg_catalog._record'::regtype AND btarraycmp(items, items) <> 0`;

function query(call: RewriteCall): Sql {
  const [array, ...flags] = call.args;
  const constants = flags.map(({ node }) => ('A_Const' in node ? node.A_Const.boolval : undefined));
  const [descending = false, nullsFirst = descending] = constants.map((constant) => constant?.boolval ?? false);
  const isFixed = !constants.includes(undefined);
  const orderBy = (key: Sql | string, none: string): Sql =>
    isFixed ? builtin`${key} ${ordering(descending, nullsFirst)}` : orderByInput(key, none, flags);

  const unsortable = unsortableType(array.node);
  return permuteArray(call, {
    name: 'array_sort',
    plain: unsortable
      ? undefined
      : builtin`SELECT element FROM (SELECT unnest(items) AS element) AS elements ORDER BY ${orderBy('element', 'items[NULL]')}`,
    check: unsortable ? undefined : HAS_COLLATION,
    refusal:
      unsortable &&
      refuseWhen(
        builtin`array_ndims(items) = 1`,
        `type ${unsortable.name} has no order`,
        'Cast the array to a type that ORDER BY takes',
        'items',
      ),
    rowOrder: builtin`${orderBy(ROW_KEY, 'NULL')}, min(place)`,
    // booleq() converts a flag as a parameter would be converted, where a cast would also take an integer.
    alsoInput: isFixed ? [] : flags.map(({ sql }, at) => [FLAGS[at] ?? '', builtin`${call.here}booleq(${sql}, true)`]),
  });
}

const FLAGS = ['descending', 'nulls_first'];

function ordering(descending: boolean, nullsFirst: boolean): string {
  return `${descending ? 'DESC' : 'ASC'} NULLS ${nullsFirst ? 'FIRST' : 'LAST'}`;
}

/** One sort key for each way that the flags can be. All but one of them are `none` throughout: a NULL of the key's collation. */
function orderByInput(key: Sql | string, none: string, flags: readonly Argument[]): Sql {
  const keys = [false, true].flatMap((descending) =>
    (flags.length > 1 ? [false, true] : [descending]).map((nullsFirst) => {
      const chosen = [descending, nullsFirst].slice(0, flags.length).map((flag, at) => `${FLAGS[at]} IS ${flag}`);
      return builtin`CASE WHEN ${chosen.join(' AND ')} THEN ${key} ELSE ${none} END ${ordering(descending, nullsFirst)}`;
    }),
  );
  return Sql.join(keys, ', ');
}

/** ORDER BY would refuse such a type outright, though an array with one element needs no order. */
function unsortableType(node: Node): BuiltinType | undefined {
  if ('A_ArrayExpr' in node) {
    const typed = node.A_ArrayExpr.elements?.find((element) => 'TypeCast' in element || 'A_ArrayExpr' in element);
    return typed && unsortableType(typed);
  }
  const type = 'TypeCast' in node ? findType(catalogName(node.TypeCast.typeName?.names)) : undefined;
  return type?.sortable === false ? type : undefined;
}
