import { parse, type RangeVar, type SelectStmt } from '../sql/parser.js';
import { nameParts } from '../sql/shape.js';
import { Sql } from '../sql/text.js';
import { PgError } from '../wire/error.js';

/** What a view on one relation selects. */
export interface Selection {
  readonly from: RangeVar;
  /** For each of the view's columns, the name that the view knows the relation's column by, if it is one. */
  readonly columns: readonly (string | undefined)[];
}

/** Reads what `pg_get_viewdef` gives for a view that the server can update by itself. */
export function selectionOf(definition: string): Selection | undefined {
  const { fromClause: [from, second] = [], targetList = [] } = parseView(definition) ?? {};
  if (!from || second || !('RangeVar' in from)) return undefined;
  const columns = targetList.map((target) => {
    const value = 'ResTarget' in target ? target.ResTarget.val : undefined;
    return value && 'ColumnRef' in value ? nameParts(value.ColumnRef.fields).at(-1) : undefined;
  });
  return { from: from.RangeVar, columns };
}

/** A newer server may print syntax that the parser does not know. */
function parseView(definition: string): SelectStmt | undefined {
  try {
    const [statement] = parse(Sql.from(definition));
    return statement && 'SelectStmt' in statement ? statement.SelectStmt : undefined;
  } catch (error) {
    if (error instanceof PgError) return undefined;
    throw error;
  }
}
