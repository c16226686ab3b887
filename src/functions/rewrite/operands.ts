import type { ColumnRef, Node, SelectStmt } from '../../sql/parser.js';
import { endsInStar, MAX_COLUMNS, nameParts, shapeOf } from '../../sql/shape.js';
import { type Sql, sql } from '../../sql/text.js';
import type { Work } from '../../sql/work.js';
import { explicitCollation, mayBeCollated } from './collation.js';
import type { Edit, Range, Renderer } from './edits.js';
import { builtin } from './fragments.js';
import type { GroupKeys } from './keys.js';
import { joinsOf, rowsOf } from './level.js';
import type { Site, Statement } from './site.js';
import { closest, functionItemName, holdsAnywhere, isCall, isColumn, nodeAt, type Path, partsOf } from './walk.js';

export const UNLIFTABLE = new Error('the calls cannot be lifted out of this query');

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
const TAKES_NO_SET = ['CaseExpr', 'CoalesceExpr'];
const CONDITIONAL = [...TAKES_NO_SET, 'BoolExpr'];

/** What the stars of a query stand for. */
interface Stars {
  /** The whole rows that make up `*`, or undefined if there are no such. */
  readonly rows: readonly string[] | undefined;
  /** Each `t` whose whole row is not `t.*`. Undefined is among them if one has a name that only the server knows. */
  readonly misread: ReadonlySet<string | undefined>;
}

/** A function's row can be a bare value, and USING makes one column of two. */
function starsOf({ fromClause = [] }: SelectStmt): Stars {
  const joins = joinsOf(fromClause);
  const items = [...fromClause, ...joins.flatMap(({ larg, rarg }) => [larg, rarg])];
  const misread = new Set([
    ...items.flatMap((item) => (item && 'RangeFunction' in item ? [functionItemName(item.RangeFunction)] : [])),
    ...joins.flatMap(({ join_using_alias }) => join_using_alias?.aliasname ?? []),
  ]);
  const merges = joins.some(({ usingClause, isNatural }) => usingClause ?? isNatural);
  return { rows: merges || misread.size > 0 ? undefined : rowsOf(fromClause), misread };
}

/** The parts of lifted expressions that need the query's rows. Each becomes a column of the inner query. */
export class Operands {
  /** Each puts a column's name in place of an operand. */
  readonly edits: Edit[] = [];
  returnsSetOutside = false;
  hasVolatile = false;
  private readonly columns: ((renderer: Renderer) => Sql)[] = [];
  private readonly namesByShape = new Map<string | undefined, string>();
  /** What is left around the operands. */
  private readonly outside = new Set<object>();
  /** The calls to lift, and all that holds one in this query. */
  private readonly aroundLifted = new Set<object>();
  private from: Stars | undefined;
  private readonly statement: Statement;
  private readonly select: SelectStmt;
  private readonly keys: GroupKeys | undefined;

  constructor(statement: Statement, select: SelectStmt, keys: GroupKeys | undefined, lifted: readonly Site[]) {
    this.statement = statement;
    this.select = select;
    this.keys = keys;
    for (const { level } of lifted) for (const { value } of level.enclosing) this.aroundLifted.add(value);
  }

  holdsLiftedCall(value: object): boolean {
    return this.aroundLifted.has(value);
  }

  isOutside({ value }: Path): boolean {
    return this.outside.has(value);
  }

  /** Takes the operands out of an expression, and returns them. A volatile call is one, unless it is to run outside. */
  *addPartsOf(expression: Node, volatileCalls: 'inside' | 'outside' = 'inside'): Work<Node[]> {
    const isOperand = (path: Path): boolean => this.isOperand(path, volatileCalls === 'inside');
    const parts = yield* partsOf(expression, () => true, isOperand);
    const operands = parts.filter(isOperand);
    for (const path of parts) {
      if (isOperand(path)) {
        yield* this.add(path, operands.length === 1);
        yield;
      } else {
        this.outside.add(path.value);
        this.returnsSetOutside ||= this.statement.is(path, 'set');
      }
    }
    return operands.map(nodeAt);
  }

  /** The names of columns that hold the whole rows which a star stands for. */
  addRows({ fields = [] }: ColumnRef, range: Range): string[] {
    this.from ??= starsOf(this.select);
    const { rows, misread } = this.from;
    const table = nameParts(fields).at(-2);
    if (table === undefined) return (rows?.length ? rows : unliftable()).map((row) => this.wholeRow(() => row));
    return misread.has(table) || misread.has(undefined)
      ? unliftable()
      : [this.wholeRow((renderer) => renderer.text(range))];
  }

  selectList(renderer: Renderer): Sql[] {
    return this.columns.map((text, index) => sql`${text(renderer)} AS ${nameAt(index + 1)}`);
  }

  private wholeRow(star: (renderer: Renderer) => Sql | string): string {
    if (this.columns.length > MAX_COLUMNS) unliftable();
    return this.column((renderer) => builtin`(${star(renderer)})::record`);
  }

  private isOperand(path: Path, takesVolatile: boolean): boolean {
    const { is } = this.statement;
    if (READS_ROWS.includes(path.field) || is(path, 'aggregate') || this.keys?.isExpression(path)) return true;
    if (isCall(path) && path.value.over) return true;
    return (is(path, 'set') || (takesVolatile && is(path, 'volatile'))) && !this.holdsLiftedCall(path.value);
  }

  private *add(path: Path, isAlone: boolean): Work<void> {
    const { is, extents } = this.statement;
    const node = nodeAt(path);
    const isVolatile = yield* holdsAnywhere(node, (part) => is(part, 'volatile'));
    this.hasVolatile ||= isVolatile;
    // A column is computed for every row, and XML would take its name.
    const isSet = is(path, 'set');
    const isInTheWay = ({ field }: Path): boolean =>
      field === 'XmlExpr' || (isVolatile && CONDITIONAL.includes(field)) || (isSet && TAKES_NO_SET.includes(field));
    if (isStar(node) || closest(path.parent, isInTheWay)) unliftable();
    // Versions differ on where a grouping set makes a constant key NULL.
    if (this.keys?.hasSets && this.keys.isExpression(path) && !(yield* holdsAnywhere(node, isColumn))) unliftable();
    const range = extents.expression(node) ?? unliftable();
    // A column has its collation only implicitly, and another column's could prevail.
    const collation = explicitCollation(node);
    if (!collation && !isAlone && (yield* mayBeCollated(node))) unliftable();
    const edit: Edit = { ...range, render: () => (collation ? ` (${name} COLLATE ${collation}) ` : ` ${name} `) };
    const name = this.column((renderer) => renderer.beneath(edit), isVolatile ? undefined : shapeOf(node));
    this.edits.push(edit);
  }

  /** Operands of one shape share a column, so that DISTINCT ON still matches ORDER BY. */
  private column(text: (renderer: Renderer) => Sql, shape?: string): string {
    const name = this.namesByShape.get(shape) ?? nameAt(this.columns.push(text));
    if (shape !== undefined) this.namesByShape.set(shape, name);
    return name;
  }
}

function nameAt(number: number): string {
  return `pgmeta_${number}`;
}
