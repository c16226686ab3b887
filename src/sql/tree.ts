import type { Node, SelectStmt } from './parser.js';
import { BATCH, type Work } from './work.js';

type KeysOfUnion<Union> = Union extends unknown ? keyof Union : never;

/** The name under which the parser wraps a node, such as `FuncCall`. */
export type NodeKind = KeysOfUnion<Node>;
export type NodeOf<Kind extends NodeKind> = Extract<Node, Record<Kind, unknown>>[Kind];

/** Every node of one kind in a tree, outer ones before inner ones. */
export function findNodes<Kind extends NodeKind>(tree: unknown, kind: Kind): NodeOf<Kind>[] {
  return findFields(tree, kind) as NodeOf<Kind>[];
}

/** Like `findNodes`, in no particular order, for a tree of any size or depth. */
export function* visitNodes<Kind extends NodeKind>(
  tree: object,
  kind: Kind,
  visit: (node: NodeOf<Kind>) => void,
): Work<void> {
  const waiting: object[] = [tree];
  let seen = 0;
  for (let node = waiting.pop(); node; node = waiting.pop()) {
    if (kind in node) visit(Reflect.get(node, kind));
    for (const value of Array.isArray(node) ? node : Object.values(node)) {
      if (typeof value === 'object' && value !== null) waiting.push(value);
      if (++seen % BATCH === 0) yield;
    }
  }
}

function findFields(tree: unknown, field: string, found: unknown[] = []): unknown[] {
  if (typeof tree !== 'object' || tree === null) return found;
  for (const key in tree) {
    const value: unknown = Reflect.get(tree, key);
    if (key === field) found.push(value);
    findFields(value, field, found);
  }
  return found;
}

export const WRITING_KINDS = ['InsertStmt', 'UpdateStmt', 'DeleteStmt', 'MergeStmt'] as const;

/** Whether a statement is a SELECT, VALUES or TABLE with no INTO and no WITH that writes. */
export function onlyReads(statement: Node): boolean {
  if (!('SelectStmt' in statement)) return false;
  // The server refuses a WITH that writes, or an INTO, anywhere but at the top.
  for (let select: SelectStmt | undefined = statement.SelectStmt; select; select = select.larg) {
    if (select.intoClause || select.withClause?.ctes?.some(writes)) return false;
  }
  return true;
}

function writes(cte: Node): boolean {
  const query = ('CommonTableExpr' in cte && cte.CommonTableExpr.ctequery) || {};
  return WRITING_KINDS.some((kind) => kind in query);
}
