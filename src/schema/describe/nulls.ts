import type { Node } from '../../sql/parser.js';
import { findNodes } from '../../sql/tree.js';

/**
 * An outer join, a grouping set or the OLD and NEW of RETURNING can put NULL in a column that its table keeps free
 * of them. Gives a test for a result's column, by its place and its table's name. In doubt it says yes.
 */
export function addedNulls(statement: Node): (index: number, table: string) => boolean {
  if (findNodes(statement, 'GroupingSet').length > 0) return (): boolean => true;
  const qualifiers = qualifiersOf(statement);
  const optional = optionalTables(statement);
  const certain = new Set(
    'SelectStmt' in statement ? (statement.SelectStmt.fromClause ?? []).flatMap(certainTables) : [],
  );
  const usesVersions =
    !('SelectStmt' in statement && !statement.SelectStmt.withClause) &&
    (findNodes(statement, 'ReturningOption').length > 0 ||
      findNodes(statement, 'ColumnRef').some(({ fields }) => ['old', 'new'].includes(qualifierOf(fields) ?? '')));
  return (index: number, table: string): boolean =>
    usesVersions || (optional.has(table) && !certain.has(JSON.stringify([qualifiers[index], table])));
}

/** The names of the tables that are read on a side of a join that may have no row. */
function optionalTables(statement: Node): Set<string | undefined> {
  const sides = findNodes(statement, 'JoinExpr').flatMap(({ jointype, larg, rarg }) => [
    jointype === 'JOIN_RIGHT' || jointype === 'JOIN_FULL' ? larg : undefined,
    jointype === 'JOIN_LEFT' || jointype === 'JOIN_FULL' ? rarg : undefined,
  ]);
  const names = new Set(findNodes(sides, 'RangeVar').map(({ relname }) => relname));
  const queries = findNodes(statement, 'CommonTableExpr');
  // A lateral subquery can hand on a column of any table before it, and a WITH query one of any other.
  const reachesOut =
    queries.some(({ ctename }) => names.has(ctename)) ||
    findNodes(sides, 'RangeSubselect').some(({ lateral }) => lateral);
  return reachesOut ? new Set(findNodes(statement, 'RangeVar').map(({ relname }) => relname)) : names;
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
function qualifiersOf(statement: Node): (string | undefined)[] {
  // A WITH query can have the name of a table.
  if (!('SelectStmt' in statement) || statement.SelectStmt.withClause) return [];
  const targets = (statement.SelectStmt.targetList ?? []).map((target) =>
    'ResTarget' in target ? target.ResTarget.val : undefined,
  );
  const star = targets.findIndex((target) => findNodes(target, 'A_Star').length > 0);
  return targets
    .slice(0, star === -1 ? undefined : star)
    .map((target) => (target && 'ColumnRef' in target ? qualifierOf(target.ColumnRef.fields) : undefined));
}

function qualifierOf(fields: readonly Node[] = []): string | undefined {
  const [first] = fields;
  return fields.length === 2 && first && 'String' in first ? first.String.sval : undefined;
}
