import type { Backend } from '../../sql/backend.js';
import type { Node } from '../../sql/parser.js';
import { catalogName } from '../../sql/shape.js';
import { Sql } from '../../sql/text.js';
import { paced, repeat, type Work } from '../../sql/work.js';
import { type BuiltinType, findType } from '../builtins/type-names.js';
import type { Argument, LocalCall, RewriteCall, SqlFunction } from '../definition.js';
import { NUMERIC } from '../local/numeric.js';
import { fromRows, rowsOf } from '../local/rows.js';
import { sortsBytewise } from '../local/session.js';
import { type Order, sort } from '../local/sort.js';
import { BOOL, isCollatable } from '../local/types.js';
import { type ArrayValue, asArray, type Scalar, type ScalarType, unsure, type Value } from '../local/value.js';
import { refuseWhen } from '../rewrite/errors.js';
import { builtin } from '../rewrite/fragments.js';
import { permuteArray } from '../rewrite/permutation.js';

const ARRAY = { name: 'array', type: 'anyarray' } as const;
const DESCENDING = { name: 'descending', type: BOOL };

export const arraySort: SqlFunction = {
  name: 'array_sort',
  syntax: 'array_sort(anyarray [, descending [, nulls_first]])',
  summary: "Sorts an array's first dimension as ORDER BY would.",
  example: "SELECT array_sort('{3,NULL,1}'::int[], descending => true)",
  signatures: [[{ type: 'anyarray' }], [ARRAY, DESCENDING], [ARRAY, DESCENDING, { name: 'nulls_first', type: BOOL }]],
  local: { returns: 'anyarray', evaluate },
  rewrite: { nativeFrom: 18, query },
};

/** The server's quicksort keeps equal items in their order only below this length. */
const STABLE_BELOW = 7;

async function evaluate(args: readonly Value[], backend: Backend, call: LocalCall): Promise<ArrayValue> {
  const [value, descending = 'f', nullsFirst = descending] = args;
  const array = asArray(value);
  const type = call.types[0]?.kind === 'array' ? call.types[0].element : unsure();
  if ((array.dimensions[0]?.length ?? 0) < 2) return array;
  if (isCollatable(type) && !call.collatedBytewise && !(await sortsBytewise(backend))) unsure();
  return paced(backend, sortArray(array, type, descending === 't', nullsFirst === 't'));
}

function* sortArray(array: ArrayValue, type: ScalarType, descending: boolean, nullsFirst: boolean): Work<ArrayValue> {
  const mayShowTies = type === NUMERIC && array.elements.some((text) => text?.endsWith('0') && text.includes('.'));
  function* sortItems<Item>(items: readonly Item[], ascending: Order<Item>): Work<Item[]> {
    const sorted = yield* sort(items, descending ? reversed(ascending) : ascending);
    if (mayShowTies && sorted.length >= STABLE_BELOW) yield* refuseVisibleTies(sorted, ascending);
    return sorted;
  }
  if (array.dimensions.length > 1)
    return yield* fromRows(array, yield* sortItems(yield* rowsOf(array), rowOrder(type)));
  const values = array.elements.filter((element) => element !== null);
  const sorted: Scalar[] = yield* sortItems(values, type);
  const nulls = new Array<Scalar>(array.elements.length - values.length).fill(null);
  return { dimensions: array.dimensions, elements: nullsFirst ? nulls.concat(sorted) : sorted.concat(nulls) };
}

function reversed<Item>({ compare, abbreviate }: Order<Item>): Order<Item> {
  return { compare: (a, b) => compare(b, a), abbreviate: (item) => -abbreviate(item) };
}

/** 1.0 and 1.00 are equal but look different, so the order among them would show. */
function refuseVisibleTies<Item>(sorted: readonly Item[], { compare }: Order<Item>): Work<void> {
  return repeat(sorted.length - 1, (index) => {
    const [item, next] = [sorted[index] as Item, sorted[index + 1] as Item];
    if (compare(item, next) === 0 && String(item) !== String(next)) unsure();
  });
}

/** Inside a row NULL is always the greatest, whatever `nulls_first` says. */
function rowOrder(type: ScalarType): Order<readonly Scalar[]> {
  return {
    abbreviate: ([first = null]) => (first === null ? Number.POSITIVE_INFINITY : type.abbreviate(first)),
    compare(a: readonly Scalar[], b: readonly Scalar[]): number {
      for (let index = 0; index < a.length; index++) {
        const x = a[index] ?? null;
        const y = b[index] ?? null;
        const order = x === null || y === null ? Number(x === null) - Number(y === null) : type.compare(x, y);
        if (order !== 0) return order;
      }
      return 0;
    },
  };
}

/** ROW() leaves finding the comparison until there is something to compare, as the native function does. */
const ROW_KEY = builtin`
  CASE WHEN array_ndims(items) > 1 OR count(element) > 0 THEN array_agg(ROW(element) ORDER BY place) END`;

function query(call: RewriteCall): Sql {
  const [array, ...flags] = call.args;
  const constants = flags.map(({ node }) => ('A_Const' in node ? node.A_Const.boolval : undefined));
  const [descending = false, nullsFirst = descending] = constants.map((constant) => constant?.boolval ?? false);
  const isFixed = !constants.includes(undefined);
  const orderBy = (key: Sql | string): Sql =>
    isFixed ? builtin`${key} ${ordering(descending, nullsFirst)}` : orderByInput(key, flags);

  const unsortable = unsortableType(array.node);
  return permuteArray(call, {
    name: 'array_sort',
    plain: unsortable
      ? undefined
      : builtin`SELECT element FROM (SELECT unnest(items) AS element) AS elements ORDER BY ${orderBy('element')}`,
    refusal:
      unsortable &&
      refuseWhen(
        builtin`array_ndims(items) = 1`,
        `type ${unsortable.name} has no order`,
        'Cast the array to a type that ORDER BY takes',
      ),
    rowOrder: builtin`${orderBy(ROW_KEY)}, min(place)`,
    // booleq() converts a flag as a parameter would be converted, where a cast would also take an integer.
    alsoInput: isFixed ? [] : flags.map(({ sql }, at) => [FLAGS[at] ?? '', builtin`${call.here}booleq(${sql}, true)`]),
  });
}

const FLAGS = ['descending', 'nulls_first'];

function ordering(descending: boolean, nullsFirst: boolean): string {
  return `${descending ? 'DESC' : 'ASC'} NULLS ${nullsFirst ? 'FIRST' : 'LAST'}`;
}

/** One sort key for each way that the flags can be. All but one of them are NULL throughout. */
function orderByInput(key: Sql | string, flags: readonly Argument[]): Sql {
  const keys = [false, true].flatMap((descending) =>
    (flags.length > 1 ? [false, true] : [descending]).map((nullsFirst) => {
      const chosen = [descending, nullsFirst].slice(0, flags.length).map((flag, at) => `${FLAGS[at]} = ${flag}`);
      return builtin`CASE WHEN ${chosen.join(' AND ')} THEN ${key} END ${ordering(descending, nullsFirst)}`;
    }),
  );
  return Sql.join(keys, ', ');
}

/** ORDER BY would refuse such a type outright, though an array with one element needs no order. */
function unsortableType(node: Node): BuiltinType | undefined {
  if ('A_ArrayExpr' in node) return node.A_ArrayExpr.elements?.map(unsortableType).find(Boolean);
  const type = 'TypeCast' in node ? findType(catalogName(node.TypeCast.typeName?.names)) : undefined;
  return type?.sortable === false ? type : undefined;
}
