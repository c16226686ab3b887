import type { Node, ResTarget } from '../../sql/parser.js';
import { tooComplex } from '../../sql/parser.js';
import { quoteName } from '../../sql/quote.js';
import { columnName } from '../../sql/shape.js';
import { type Sql, sql } from '../../sql/text.js';
import { type Edit, type Range, type Renderer, wrapping } from './edits.js';
import type { FunctionKinds } from './function-kinds.js';
import { isInFrom, replaceInFrom, type Site, type Statement } from './site.js';
import { isLiteral } from './walk.js';

/** Whether a call becomes a plain expression. Its arguments then stay where they are, and so keep their meaning. */
export function isPlain({ rewrite, binding }: Site, is: FunctionKinds): boolean {
  if (!rewrite.expression) return false;
  return !rewrite.query || binding.args.every(({ node }) => isRepeatable(node, is));
}

function isRepeatable(node: Node | undefined, is: FunctionKinds): boolean {
  if (node && 'TypeCast' in node) return isRepeatable(node.TypeCast.arg, is);
  if (!node || !('ColumnRef' in node)) return isLiteral(node);
  const column = { field: 'ColumnRef', value: node.ColumnRef, parent: undefined, seesOuterQuery: false };
  return !is(column, 'volatile') && !is(column, 'set');
}

export function rewritePlain(statement: Statement, site: Site): Edit {
  const range = statement.extents.call(site.path.value);
  const here = statement.source.slice(range.start, range.start);
  const expression = (renderer: Renderer): Sql => {
    const args = site.binding.args.map(({ position }) => sql`(${renderer.text(range.args[position] as Range)})`);
    return site.rewrite.expression?.(args, here) as Sql;
  };
  if (isInFrom(site.path)) return replaceInFrom(statement, site, range, expression);
  return { ...range, render: (renderer) => sql`(${expression(renderer)})` };
}

const LISTS_COLUMNS = ['targetList', 'returningClause'];

/** The item of a select list or of RETURNING that has its name from this call, if there is one. */
export function targetNamedAfter({ name, level }: Site): ResTarget[] {
  const target: ResTarget | undefined = level.enclosing.findLast(({ field }) => field === 'ResTarget')?.value;
  return target && LISTS_COLUMNS.includes(level.clause) && !target.name && columnName(target.val) === name
    ? [target]
    : [];
}

export function keepName({ extents }: Statement, target: ResTarget): Edit {
  const range = extents.item(target);
  if (!range) throw tooComplex('An item of the select list is too long. Give it an alias.');
  return wrapping(range, (item) => sql`${item} AS ${quoteName(columnName(target.val) ?? '')}`);
}
