import type { FuncCall, Node, RangeFunction, ResTarget, SelectStmt } from '../../sql/parser.js';
import { columnName } from '../../sql/shape.js';
import type { Work } from '../../sql/work.js';

/** An object in the parse tree, and the way down to it. Lists have no step of their own. */
export interface Path<Value extends object = object> {
  /** The field of the parent that holds it: a node's kind, such as `FuncCall`, or a part, such as `whereClause`. */
  readonly field: string;
  readonly value: Value;
  readonly parent: Path | undefined;
  /** Whether a column here could be one of a query further out. */
  readonly seesOuterQuery: boolean;
}

/** Tells the paths below which a walk is not to go. */
export type Stop = (path: Path) => boolean;

/** A visit may climb back to the root of a deep tree. */
const STEPS_PER_PAUSE = 256;

/** Visits all of a tree but its constants and names, outer before inner. A tree can be too deep for recursion. */
export function* walk(tree: object | undefined, visit: (path: Path) => void, stop?: Stop): Work<void> {
  const pending = [{ field: '', values: [tree] as unknown[], next: 0, parent: undefined as Path | undefined }];
  for (let steps = 1, list = pending.at(-1); list; list = pending.at(-1), steps++) {
    if (steps % STEPS_PER_PAUSE === 0) yield;
    const { field, values, parent } = list;
    const value = values[list.next++];
    if (list.next >= values.length) pending.pop();
    if (typeof value !== 'object' || value === null || 'A_Const' in value || 'String' in value) continue;
    if (Array.isArray(value)) {
      pending.push({ field, values: value, next: 0, parent });
      continue;
    }
    const seesOuterQuery = parent?.seesOuterQuery || field === 'SubLink' || 'lateral' in value;
    const path = { field, value, parent, seesOuterQuery };
    visit(path);
    if (stop?.(path)) continue;
    for (const key of Object.keys(value).reverse()) {
      const child: unknown = Reflect.get(value, key);
      if (typeof child === 'object') pending.push({ field: key, values: [child], next: 0, parent: path });
    }
  }
}

/** The parts of an expression that pass a test, and belong to its own query, not to a sub-select in it. */
export function* partsOf(tree: object | undefined, test: (path: Path) => boolean, stop?: Stop): Work<Path[]> {
  const found: Path[] = [];
  const visit = (path: Path): void => void (test(path) && found.push(path));
  yield* walk(tree, visit, (path) => path.field === 'subselect' || (stop?.(path) ?? false));
  return found;
}

/** Whether an expression has such a part. */
export function* holds(tree: object | undefined, test: (path: Path) => boolean, stop?: Stop): Work<boolean> {
  return (yield* partsOf(tree, test, stop)).length > 0;
}

/** As `holds`, but it looks into sub-selects too. */
export function* holdsAnywhere(tree: object | undefined, test: (path: Path) => boolean): Work<boolean> {
  let found = false;
  const visit = (path: Path): void => {
    found ||= test(path);
  };
  yield* walk(tree, visit, () => found);
  return found;
}

/** The path itself if it passes the test, or else the nearest one above it that does. */
export function closest(path: Path | undefined, test: (path: Path) => boolean): Path | undefined {
  let step = path;
  while (step && !test(step)) step = step.parent;
  return step;
}

export function isCall(path: Path): path is Path<FuncCall> {
  return path.field === 'FuncCall';
}

export function isColumn({ field }: Path): boolean {
  return field === 'ColumnRef';
}

/** The arms of a set operation are not wrapped in a node, but every SELECT has this field. */
export function isSelect(path: Path): path is Path<SelectStmt> {
  return 'limitOption' in path.value;
}

/** A constant or a parameter. Either may have no type yet. */
export function isLiteral(node: Node | undefined): boolean {
  return node !== undefined && ('A_Const' in node || 'ParamRef' in node);
}

/** The node that a path such as `FuncCall` is the content of. */
export function nodeAt({ parent }: Path): Node {
  return parent?.value as Node;
}

export function targetsOf({ targetList = [] }: SelectStmt): ResTarget[] {
  return targetList.flatMap((node) => ('ResTarget' in node ? node.ResTarget : []));
}

/** The name by which a query refers to a function in its FROM, or undefined if only the server knows it. */
export function functionItemName({ alias, functions: [first] = [] }: RangeFunction): string | undefined {
  return alias?.aliasname ?? (first && 'List' in first ? columnName(first.List.items?.[0]) : undefined);
}

/** The name of an item of the select list, or undefined if only the server knows it. */
export function itemName({ name, val }: ResTarget): string | undefined {
  if (name !== undefined || !val || !('SubLink' in val)) return name ?? columnName(val);
  const { subLinkType, subselect } = val.SubLink;
  if (subLinkType === 'EXISTS_SUBLINK') return 'exists';
  if (subLinkType === 'ARRAY_SUBLINK') return 'array';
  if (subLinkType !== 'EXPR_SUBLINK') return '?column?';
  const [first] = subselect && 'SelectStmt' in subselect ? targetsOf(subselect.SelectStmt) : [];
  return first && itemName(first);
}
