import { LOCATION_FIELD, type Node } from './parser.js';

/** The strings of a dotted name, such as a function's, a type's or a column's. A star is `undefined`. */
export function nameParts(nodes: readonly Node[] | undefined): (string | undefined)[] {
  return (nodes ?? []).map((node) => ('String' in node ? node.String.sval : undefined));
}

/** Whether a dotted name, or a chain of field selections, ends in `*`. The grammar allows one nowhere else. */
export function endsInStar(nodes: readonly Node[] | undefined): boolean {
  return 'A_Star' in (nodes?.at(-1) ?? {});
}

/** The name of an object if it may be one of pg_catalog's: bare, or qualified with that schema. */
export function catalogName(nodes: readonly Node[] | undefined): string | undefined {
  const parts = nameParts(nodes);
  return parts.length === 1 || (parts.length === 2 && parts[0] === 'pg_catalog') ? parts.at(-1) : undefined;
}

/** A key that is equal for trees that differ only in where and how they were written. */
export function shapeOf(tree: unknown): string {
  return JSON.stringify(tree, (field, value: unknown) => (LOCATION_FIELD.test(field) ? undefined : value));
}

/** The server takes no more in a select list. */
export const MAX_COLUMNS = 1664;

const UNNAMED = ['A_Const', 'ParamRef', 'BoolExpr', 'NullTest', 'BooleanTest'];

/** The name that every supported server gives a select-list expression, or undefined for the rarer kinds. */
export function columnName(node: Node | undefined): string | undefined {
  // Before 15, TRUE and FALSE were casts, and so were named "bool".
  if (node && 'A_Const' in node && node.A_Const.boolval) return undefined;
  return impliedName(node)?.name;
}

/** A weak name gives way to that of a cast around it. */
function impliedName(node: Node | undefined): { name: string | undefined; weak?: true } | undefined {
  if (!node || UNNAMED.some((kind) => kind in node)) return { name: '?column?', weak: true };
  if ('ColumnRef' in node) return { name: nameParts(node.ColumnRef.fields).at(-1) };
  if ('FuncCall' in node) return { name: nameParts(node.FuncCall.funcname).at(-1) };
  if ('A_ArrayExpr' in node) return { name: 'array' };
  if ('CoalesceExpr' in node) return { name: 'coalesce' };
  if ('GroupingFunc' in node) return { name: 'grouping' };
  if ('CollateClause' in node) return impliedName(node.CollateClause.arg);
  if ('A_Expr' in node) return node.A_Expr.kind === 'AEXPR_NULLIF' ? { name: 'nullif' } : impliedName(undefined);
  if ('A_Indirection' in node) {
    const field = node.A_Indirection.indirection?.findLast((step) => !('A_Indices' in step));
    return field ? { name: nameParts([field])[0] } : impliedName(node.A_Indirection.arg);
  }
  if ('CaseExpr' in node) return unlessStrong(impliedName(node.CaseExpr.defresult), 'case');
  if ('TypeCast' in node) {
    return unlessStrong(impliedName(node.TypeCast.arg), nameParts(node.TypeCast.typeName?.names).at(-1));
  }
  return undefined;
}

function unlessStrong(inner: ReturnType<typeof impliedName>, name: string | undefined): ReturnType<typeof impliedName> {
  return inner?.weak ? { name, weak: true } : inner;
}
