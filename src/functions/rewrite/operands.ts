import type { ColumnRef, JoinExpr, Node, SelectStmt } from '../../sql/parser.js';
import { endsInStar, shapeOf } from '../../sql/shape.js';
import { type Sql, sql } from '../../sql/text.js';
import type { Edit, Range, Renderer } from './edits.js';
import type { Extents } from './extents.js';
import { builtin } from './fragments.js';
import type { FunctionKinds } from './function-kinds.js';
import { groupedExpressions, rowsOf } from './level.js';
import { isAggregate } from './placement.js';
import type { Site } from './site.js';
import { ancestry, descendants, isCall, type Path, partsOf } from './walk.js';

export const UNLIFTABLE = new Error('the calls cannot move out of this query');

export function unliftable(): never {
  throw UNLIFTABLE;
}

/** `*`, `t.*` or `(value).*`. */
export function isStar(node: Node | undefined): boolean {
  if (!node) return false;
  if ('ColumnRef' in node) return endsInStar(node.ColumnRef.fields);
  return 'A_Indirection' in node && endsInStar(node.A_Indirection.indirection);
}

const READS_ROWS = ['ColumnRef', 'SubLink', 'GroupingFunc'];
const CONDITIONAL = ['CaseExpr', 'CoalesceExpr', 'BoolExpr'];

/** The parts of lifted expressions that need the query's rows. Each becomes a column of the inner query. */
export class Operands {
  /** Each puts a column's name in place of an operand. */
  readonly edits: Edit[] = [];
  private readonly columns: { readonly shape?: string | undefined; text(renderer: Renderer): Sql }[] = [];
  /** What is left around the operands. */
  private readonly outside = new Map<object, Path>();
  private readonly extents: Extents;
  private readonly select: SelectStmt;
  private readonly blocked: ReadonlySet<object>;
  private readonly is: FunctionKinds;
  private readonly isKey: ((path: Path) => boolean) | undefined;

  constructor(extents: Extents, select: SelectStmt, blocked: readonly Site[], is: FunctionKinds) {
    this.extents = extents;
    this.select = select;
    this.blocked = new Set(blocked.map(({ path }) => path.value));
    this.is = is;
    this.isKey = groupedExpressions(select);
  }

  holdsBlockedCall(tree: object): boolean {
    return partsOf(tree).some(({ value }) => this.blocked.has(value));
  }

  isOutside({ path }: Site): boolean {
    return this.outside.has(path.value);
  }

  get returnsSetOutside(): boolean {
    return [...this.outside.values()].some((path) => this.is(path, 'set'));
  }

  /** Set-returning functions run in step with each other, so all of them have to be in one query. */
  checkSets(): void {
    const { targetList, sortClause, distinctClause } = this.select;
    const sets = partsOf([targetList, sortClause, distinctClause]).filter((path) => this.is(path, 'set'));
    if (this.returnsSetOutside && sets.some(({ value }) => !this.outside.has(value))) unliftable();
  }

  /** Takes the operands out of an expression, and returns them. */
  addPartsOf(expression: Node): Node[] {
    const taken: Node[] = [];
    for (const path of descendants(expression, (part) => this.isOperand(part))) {
      if (this.isOperand(path)) taken.push(this.add(path));
      else this.outside.set(path.value, path);
    }
    return taken;
  }

  /** The names of columns that hold the whole rows which a star stands for. */
  addRows({ fields = [] }: ColumnRef, range: Range): string[] {
    const from = descendants(this.select.fromClause, ({ field }) => field === 'subquery');
    const isMerging = ({ value }: Path<JoinExpr>): boolean => Boolean(value.usingClause ?? value.isNatural);
    // A function's row can be a bare value, and USING makes one column of two.
    if (from.some((path) => path.field === 'RangeFunction' || isMerging(path))) unliftable();
    if (fields.length > 1) return [this.column((renderer) => builtin`(${renderer.text(range)})::record`)];
    const rows = rowsOf(this.select.fromClause ?? []);
    return (rows?.length ? rows : unliftable()).map((row) => this.column(() => builtin`(${row})::record`));
  }

  selectList(renderer: Renderer): Sql[] {
    return this.columns.map(({ text }, index) => sql`${text(renderer)} AS ${nameAt(index)}`);
  }

  private isOperand(path: Path): boolean {
    if (READS_ROWS.includes(path.field) || isAggregate(path, this.is) || this.isKey?.(path)) return true;
    if (!isCall(path)) return false;
    if (path.value.over) return true;
    return (this.is(path, 'set') || this.is(path, 'volatile')) && !this.holdsBlockedCall(path.value);
  }

  private add(path: Path): Node {
    const node = { [path.field]: path.value } as Node;
    const around = ancestry(path)
      .slice(1)
      .map(({ field }) => field);
    // A column is computed for every row, and XML would take its name.
    const isConditional = around.some((field) => CONDITIONAL.includes(field));
    if (isStar(node) || around.includes('XmlExpr') || (isConditional && this.is(path, 'volatile'))) unliftable();
    const range = this.extents.expression(node) ?? unliftable();
    const isVolatile = descendants(node).some((part) => this.is(part, 'volatile'));
    const name = this.column((renderer) => renderer.text(range), isVolatile ? undefined : shapeOf(node));
    this.edits.push({ ...range, render: () => ` ${name} ` });
    return node;
  }

  /** Operands of one shape share a column, so that DISTINCT ON still matches ORDER BY. */
  private column(text: (renderer: Renderer) => Sql, shape?: string): string {
    const index = this.columns.findIndex((column) => shape !== undefined && column.shape === shape);
    return nameAt(index >= 0 ? index : this.columns.push({ shape, text }) - 1);
  }
}

function nameAt(index: number): string {
  return `pgmeta_${index + 1}`;
}
