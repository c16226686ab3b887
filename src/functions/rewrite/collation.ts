import type { FuncCall, Node } from '../../sql/parser.js';
import { quoteName } from '../../sql/quote.js';
import { catalogName, nameParts } from '../../sql/shape.js';
import type { Work } from '../../sql/work.js';
import { holds, type Path } from './walk.js';

/** Whether a COLLATE clause may reach this value. One that only orders or filters the rows of a call cannot. */
export function mayBeCollated(node: Node | undefined): Work<boolean> {
  const onlyPicksRows = ({ field, parent }: Path): boolean =>
    field === 'over' || field === 'agg_filter' || (field === 'agg_order' && !isOrderedSet(parent?.value));
  return holds(node, ({ field }) => field === 'CollateClause', onlyPicksRows);
}

function isOrderedSet({ agg_within_group }: FuncCall = {}): boolean {
  return agg_within_group === true;
}

/** Each is sure to return text, or an array of it, if it is given that. */
const KEEP_COLLATION: readonly (string | undefined)[] = [
  ...['array_agg', 'array_reverse', 'array_sort', '||', 'min', 'max'],
  ...['lag', 'lead', 'first_value', 'last_value', 'nth_value'],
];

/** The name in a COLLATE clause that reaches this value. A sub-select would weaken it to an implicit collation. */
export function explicitCollation(node: Node | undefined): string | undefined {
  if (!node) return undefined;
  if (!('CollateClause' in node)) return sourcesOf(node).map(explicitCollation).find(Boolean);
  const parts = nameParts(node.CollateClause.collname);
  return parts.map((part = '') => quoteName(part)).join('.');
}

function sourcesOf(node: Node): readonly (Node | undefined)[] {
  if ('A_ArrayExpr' in node) return node.A_ArrayExpr.elements ?? [];
  if ('FuncCall' in node && KEEP_COLLATION.includes(catalogName(node.FuncCall.funcname)))
    return [node.FuncCall.args?.[0]];
  if ('A_Expr' in node && KEEP_COLLATION.includes(catalogName(node.A_Expr.name)))
    return [node.A_Expr.lexpr, node.A_Expr.rexpr];
  return [];
}
