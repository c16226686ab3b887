import type { FuncCall, Node, ResTarget, SelectStmt } from '../../sql/parser.js';

/** An object in the parse tree, and the way down to it. Lists have no step of their own. */
export interface Path<Value extends object = object> {
  /** The field of the parent that holds it: a node's kind, such as `FuncCall`, or a part, such as `whereClause`. */
  readonly field: string;
  readonly value: Value;
  readonly parent: Path | undefined;
}

/** Everything in a tree, outer before inner. What lies below a path that `skip` accepts is left out. */
export function descendants(tree: object | undefined, skip?: (path: Path) => boolean): Path[] {
  const found: Path[] = [];
  const visit = (field: string, value: unknown, parent: Path | undefined): void => {
    if (typeof value !== 'object' || value === null) return;
    if (Array.isArray(value)) {
      for (const item of value) visit(field, item, parent);
      return;
    }
    const path = { field, value, parent };
    found.push(path);
    if (!skip?.(path)) for (const key in value) visit(key, Reflect.get(value, key), path);
  };
  visit('', tree, undefined);
  return found;
}

/** The parts of an expression that belong to its own query, not to a sub-select in it. */
export function partsOf(tree: object | undefined, skip?: (path: Path) => boolean): Path[] {
  return descendants(tree, (path) => path.field === 'subselect' || (skip?.(path) ?? false));
}

/** The path itself, then its parent, and so on up. */
export function ancestry(path: Path): Path[] {
  const paths: Path[] = [];
  for (let step: Path | undefined = path; step; step = step.parent) paths.push(step);
  return paths;
}

export function isCall(path: Path): path is Path<FuncCall> {
  return path.field === 'FuncCall';
}

/** The arms of a set operation are not wrapped in a node, but every SELECT has this field. */
export function isSelect(path: Path): path is Path<SelectStmt> {
  return 'limitOption' in path.value;
}

/** A constant or a parameter. Either may have no type yet. */
export function isLiteral(node: Node | undefined): boolean {
  return node !== undefined && ('A_Const' in node || 'ParamRef' in node);
}

export function hasColumn(paths: readonly Path[]): boolean {
  return paths.some(({ field }) => field === 'ColumnRef');
}

export function targetsOf({ targetList = [] }: SelectStmt): ResTarget[] {
  return targetList.flatMap((node) => ('ResTarget' in node ? node.ResTarget : []));
}
