import type { Backend, Query } from '../../sql/backend.js';
import { parsePaced } from '../../sql/paced.js';
import type { Node, SelectStmt } from '../../sql/parser.js';
import { nameParts } from '../../sql/shape.js';
import { findNodes } from '../../sql/tree.js';
import { keyOf, type Row } from '../draft/snapshot.js';
import { Clauses } from '../plan/clauses.js';
import type { Plan, Source } from '../plan/plan.js';
import { keyList } from './keys.js';

/** The query with no WHERE and no LIMIT, narrowed to the records of one source in some rows. */
export type Unfiltered = (source: Source, rows: readonly Row[]) => Query;

/** Undefined unless the query's FROM alone says which records make up a row, and each row stands by itself. */
export async function unfilteredQuery(backend: Backend, plan: Plan): Promise<Unfiltered | undefined> {
  const { unfiltered, parameters, width, query } = plan;
  const narrow = (text: string, source: Source, rows: readonly Row[], columns: readonly string[]): Query => {
    const keys = rows.map((row) => keyOf(source, row));
    const list = keyList(source, keys, { columns, parametersBefore: parameters.length });
    return {
      sql: `${text}\nWHERE EXISTS (SELECT FROM ${list.from} WHERE ${list.condition})`,
      parameters: [...parameters, ...list.parameters],
      maxRows: backend.limits.maxEditRows + 1,
    };
  };
  if (unfiltered) return (source, rows) => narrow(unfiltered.text, source, rows, unfiltered.key);

  const [statement] = await parsePaced(backend, query);
  const select = statement && 'SelectStmt' in statement ? statement.SelectStmt : undefined;
  const end = select && isPlainJoin(select) ? (await Clauses.of(backend, query)).endOfFrom(select) : undefined;
  if (end === undefined) return undefined;
  const names = Array.from({ length: width }, (_, cell) => `cell${cell}`);
  const text = `SELECT * FROM (${query.text.slice(0, end)}\n) joined (${names.join(', ')})`;
  return (source, rows) =>
    narrow(
      text,
      source,
      rows,
      source.keyCells.map((cell) => `joined.cell${cell}`),
    );
}

function isPlainJoin(select: SelectStmt): boolean {
  const { fromClause = [], withClause, groupClause, distinctClause, havingClause } = select;
  const plain = !withClause && !groupClause && !distinctClause && !havingClause;
  const windowed = findNodes(select, 'FuncCall').some(({ over }) => over);
  const joined = fromClause.length === 1 && joinsByCondition(fromClause[0]) && onlyFilters(select.whereClause);
  return plain && !windowed && joined;
}

/** With a comma, a CROSS JOIN or ON true, it is the WHERE that joins. */
function joinsByCondition(item: Node | undefined): boolean {
  if (!item || !('JoinExpr' in item)) return item !== undefined && 'RangeVar' in item;
  const { larg, rarg, quals, usingClause, isNatural } = item.JoinExpr;
  const linked = isNatural || usingClause !== undefined || findNodes(quals, 'ColumnRef').length > 1;
  return linked && joinsByCondition(larg) && joinsByCondition(rarg);
}

/** Whether each condition is plainly about a single table, so that none of them joins. */
function onlyFilters(condition: Node | undefined): boolean {
  if (condition && 'BoolExpr' in condition && condition.BoolExpr.boolop === 'AND_EXPR') {
    return (condition.BoolExpr.args ?? []).every(onlyFilters);
  }
  return new Set(findNodes(condition, 'ColumnRef').map(({ fields }) => nameParts(fields)[0])).size <= 1;
}
