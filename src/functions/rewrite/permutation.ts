import type { Node } from '../../sql/parser.js';
import { Sql } from '../../sql/text.js';
import type { RewriteCall } from '../definition.js';
import { refuseWhen } from './errors.js';
import { builtin } from './fragments.js';
import { isLiteral } from './walk.js';

/** How to reorder the first dimension of `items`, which is the call's first argument. */
export interface Permutation {
  readonly name: string;
  /** A query for the elements in their new order. It serves arrays of one dimension that start at 1. */
  readonly plain: Sql | undefined;
  /** A condition that never holds, and is there for the error that it may raise. */
  readonly check?: Sql | undefined;
  /** An arm from `refuseWhen`, for arrays that have rows to reorder. */
  readonly refusal?: Sql | undefined;
  /** For all other arrays: an ORDER BY list of aggregates over the `element` and `place` of each row. */
  readonly rowOrder: Sql;
  /** Further columns of `input`. If one is NULL, so is the result. */
  readonly alsoInput?: readonly (readonly [name: string, value: Sql])[];
}

/**
 * The LIMIT cuts nothing. It makes the planner expect one row, which keeps the cost of branches
 * that are seldom taken from setting off JIT compilation.
 */
export const NUMBERED_ELEMENTS = builtin`
  SELECT element, row_number() OVER () AS place
    FROM (SELECT unnest(items) AS element LIMIT cardinality(items)) AS elements`;

/** The text of the array with `%s` for each element. A subscript of NULL gives a NULL of the element type. */
const OUTLINE = builtin`
  replace(
    array_fill(items[NULL], ${eachDimension('array_length')}, ${eachDimension('array_lower')})::text COLLATE "C",
    'NULL', '%s')`;

/** These settings make some values read back from their text as other values. */
const TEXT_IS_LOSSY = builtin`
  NOT current_setting('array_nulls')::bool
  OR (current_setting('extra_float_digits')::int4 < 1 OR current_setting('DateStyle') NOT LIKE 'ISO%')
     AND pg_typeof(items) <> ALL ('{_bool,_int2,_int4,_int8,_numeric,_text,_uuid,_varchar}'::regtype[])`;

/** Needs no knowledge of the array's type, so it makes no trip and stays right across DDL. */
export function permuteArray(call: RewriteCall, permutation: Permutation): Sql {
  const { name, plain, check, refusal, rowOrder, alsoInput = [] } = permutation;
  const [{ node, sql: array }] = call.args;
  // A select list would make text of an untyped literal or parameter, where the function must refuse it.
  const columns = [
    ...(isLiteral(node) ? [builtin`${call.here}array_ndims(${array})`] : []),
    builtin`${array} AS items`,
    ...alsoInput.map(([column, value]) => builtin`${value} AS ${column}`),
  ];
  const input = call.input(Sql.join(columns, ', '));
  const where = alsoInput.map(([column], at) => ` ${at === 0 ? 'WHERE' : 'AND'} ${column} IS NOT NULL`).join('');
  if (plain && isFlatConstant(node)) return builtin`SELECT ARRAY(${plain}) AS ${name} FROM ${input}${where}`;

  // No arm is a bare NULL: that has its type's collation, which may conflict with the array's.
  const arms = [
    ...(check ? [builtin`WHEN ${call.here}array_ndims(items) > 0 AND ${check} THEN items`] : []),
    ...(plain
      ? [builtin`WHEN ${call.here}array_ndims(items) = 1 AND array_lower(items, 1) = 1 THEN ARRAY(${plain})`]
      : []),
    refuseWhen(
      builtin`pg_typeof(items) = ANY ('{int2vector,oidvector}'::regtype[])`,
      `${name} of a vector needs PostgreSQL 18`,
      'Cast it to int2[] or oid[]',
      'items',
    ),
    builtin`WHEN COALESCE(array_length(items, 1), 0) < 2 THEN items`,
    ...(refusal ? [refusal] : []),
    refuseWhen(
      TEXT_IS_LOSSY,
      'an array of this shape is rebuilt from its text',
      'Reset DateStyle, extra_float_digits and array_nulls',
      'items',
    ),
  ];
  return builtin`
    SELECT CASE ${Sql.join(arms, ' ')} ELSE (${rebuild(rowOrder)}) END AS ${name}
      FROM ${input}${where}`;
}

/** Whether the text alone shows that an array is not NULL, starts at 1, and has no second dimension. */
function isFlatConstant(node: Node): boolean {
  const isConstant = (item: Node): boolean => 'A_Const' in item;
  if ('A_ArrayExpr' in node) return node.A_ArrayExpr.elements?.every(isConstant) ?? true;
  const { arg, typeName } = 'TypeCast' in node ? node.TypeCast : {};
  if (!arg || !typeName?.arrayBounds) return false;
  return 'A_Const' in arg
    ? /^\{[^{]*$/.test(arg.A_Const.sval?.sval ?? '')
    : 'A_ArrayExpr' in arg && isFlatConstant(arg);
}

/**
 * No function gives elements a shape, so they are printed into the outline, and that is read as
 * an array again. `json_populate_record` can read text as a type that is not named, and the
 * empty first branch of the UNION tells the parser which fields its result has.
 */
function rebuild(rowOrder: Sql): Sql {
  const texts = builtin`
    SELECT array_agg(left(substr(ARRAY[element]::text, 2), -1) ORDER BY place)
      FROM (${NUMBERED_ELEMENTS}) AS numbered
     GROUP BY (place - 1) / (cardinality(items) / array_length(items, 1))
     ORDER BY ${rowOrder}`;
  const literal = builtin`format(${OUTLINE}, VARIADIC ARRAY(${texts}))`;
  // A slice drops a domain, whose check the new order need not pass.
  return builtin`
    SELECT (holder).value
      FROM (SELECT items[1:0] AS value) AS model,
           LATERAL (SELECT (model.*)::record AS holder WHERE false
                    UNION ALL
                    SELECT json_populate_record(model.*, json_build_object('value', ${literal}))) AS parsed`;
}

function eachDimension(measure: string): Sql {
  const measures = [1, 2, 3, 4, 5, 6].map((dimension) => `pg_catalog.${measure}(items, ${dimension})`);
  return builtin`array_remove(ARRAY[${measures.join(', ')}], NULL)`;
}
