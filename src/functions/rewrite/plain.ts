import type { Node, ResTarget } from '../../sql/parser.js';
import { tooComplex } from '../../sql/parser.js';
import { quoteName } from '../../sql/quote.js';
import { columnName } from '../../sql/shape.js';
import { type Sql, sql } from '../../sql/text.js';
import { type Edit, type Range, type Renderer, wrapping } from './edits.js';
import { isInFrom, replaceInFrom, type Site, type Statement } from './site.js';
import { isLiteral } from './walk.js';

/** Whether a call becomes a plain expression. Its arguments then stay where they are, and so keep their meaning. */
export function isPlain({ rewrite, binding }: Site): boolean {
  if (!rewrite.expression) return false;
  return !rewrite.query || binding.args.every(({ node }) => isRepeatable(node));
}

function isRepeatable(node: Node | undefined): boolean {
  if (node && 'TypeCast' in node) return isRepeatable(node.TypeCast.arg);
  return isLiteral(node) || (node !== undefined && 'ColumnRef' in node);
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
  const range = extents.clauses(target.location ?? 0, { targetList: [{ ResTarget: target }] });
  if (!range) throw tooComplex('The end of an item of the select list could not be found. Give it an alias.');
  return wrapping(range, (item) => sql`${item} AS ${quoteName(columnName(target.val) ?? '')}`);
}
