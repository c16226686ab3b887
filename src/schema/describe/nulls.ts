import type { JoinExpr, Node } from '../../sql/parser.js';
import type { Work } from '../../sql/work.js';

/** Where a part of a statement stands. `optional` is on a side of a join that may have no row. */
type Place = 'plain' | 'optional' | 'returning';

const NODES_PER_PAUSE = 1024;

/**
 * An outer join, a grouping set or a RETURNING clause can put NULL in a column that its table keeps free of them.
 * Gives a test for a result's column, by its place in the result and its table's name. In doubt it says yes.
 */
export function* addedNulls(statement: Node | undefined): Work<(index: number, table: string) => boolean> {
  const optional = yield* optionalTables(statement);
  const select = statement && 'SelectStmt' in statement ? statement.SelectStmt : {};
  // A WITH query can have the name of a table.
  const certain = new Set(select.withClause ? [] : select.fromClause?.flatMap(certainTables));
  const qualifiers = qualifiersOf(select.targetList ?? []);
  return (index: number, table: string): boolean =>
    optional === 'all' ||
    ((optional === 'any joined' || optional.has(table)) && !certain.has(JSON.stringify([qualifiers[index], table])));
}

/** The names of the tables that may have no row in a row of the result. */
function* optionalTables(statement: Node | undefined): Work<ReadonlySet<string | undefined> | 'any joined' | 'all'> {
  const tables = new Set<string | undefined>();
  const queries: (string | undefined)[] = [];
  let hasLateral = false;
  const pending: [object, Place][] = statement ? [[statement, 'plain']] : [];
  for (let seen = 1, next = pending.pop(); next; seen++, next = pending.pop()) {
    const [node, place] = next as [Node, Place];
    if ('GroupingSet' in node || 'MergeStmt' in node || (place === 'returning' && readsOldOrNew(node))) return 'all';
    // The query behind these is not in view.
    if ('ExecuteStmt' in node || 'FetchStmt' in node) return 'all';
    if ('CommonTableExpr' in node) queries.push(node.CommonTableExpr.ctename);
    if (place === 'optional' && 'RangeVar' in node) tables.add(node.RangeVar.relname);
    if (place === 'optional' && 'RangeSubselect' in node && node.RangeSubselect.lateral) hasLateral = true;
    for (const field in node) {
      const child: unknown = Reflect.get(node, field);
      if (typeof child === 'object' && child !== null) pending.push([child, placeOf(node, field) ?? place]);
    }
    if (seen % NODES_PER_PAUSE === 0) yield;
  }
  // A lateral subquery or a WITH query can hand on a column of a table that is named elsewhere.
  return hasLateral || queries.some((name) => tables.has(name)) ? 'any joined' : tables;
}

function placeOf(parent: object, field: string): Place | undefined {
  if (field === 'returningClause') return 'returning';
  const { jointype } = parent as JoinExpr;
  const side = jointype === 'JOIN_LEFT' ? 'rarg' : jointype === 'JOIN_RIGHT' ? 'larg' : undefined;
  return field === side || jointype === 'JOIN_FULL' ? 'optional' : undefined;
}

function readsOldOrNew(node: Node): boolean {
  return (
    'ReturningOption' in node || ('ColumnRef' in node && /^(old|new)$/.test(qualifierOf(node.ColumnRef.fields) ?? ''))
  );
}

/** The alias and the name of each table in a FROM item that has a row in every row of the result. */
function certainTables(item: Node | undefined): string[] {
  if (item && 'RangeVar' in item) {
    const { alias, relname } = item.RangeVar;
    return [JSON.stringify([alias?.aliasname ?? relname, relname])];
  }
  if (!item || !('JoinExpr' in item) || item.JoinExpr.alias) return [];
  const { jointype, larg, rarg } = item.JoinExpr;
  return [
    ...(jointype === 'JOIN_INNER' || jointype === 'JOIN_LEFT' ? certainTables(larg) : []),
    ...(jointype === 'JOIN_INNER' || jointype === 'JOIN_RIGHT' ? certainTables(rarg) : []),
  ];
}

/** The `t` of each `t.column` in a select list, up to the first star, after which the places are not known. */
function qualifiersOf(targets: readonly Node[]): (string | undefined)[] {
  const qualifiers: (string | undefined)[] = [];
  for (const target of targets) {
    const value = 'ResTarget' in target ? target.ResTarget.val : undefined;
    const fields = value && 'ColumnRef' in value ? value.ColumnRef.fields : undefined;
    const last = (value && 'A_Indirection' in value ? value.A_Indirection.indirection : fields)?.at(-1);
    if (last && 'A_Star' in last) break;
    qualifiers.push(qualifierOf(fields));
  }
  return qualifiers;
}

function qualifierOf(fields: readonly Node[] = []): string | undefined {
  const [first] = fields;
  return fields.length === 2 && first && 'String' in first ? first.String.sval : undefined;
}
