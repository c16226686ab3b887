import { isSyntaxError, parsePaced, type Workspace } from '../sql/paced.js';
import type { RangeVar, SelectStmt } from '../sql/parser.js';
import { nameParts } from '../sql/shape.js';
import { Sql } from '../sql/text.js';
import { type Lookup, oidArray } from './queries.js';

/** A view, and a digest of its query. */
export interface ViewVersion {
  readonly oid: number;
  readonly digest: string;
}

/** The `ViewVersion` of each view that a condition on `ev_class` picks. */
export function viewVersions(condition: string): string {
  return `
    SELECT ev_class::pg_catalog.int8 AS oid,
           pg_catalog.encode(pg_catalog.sha256(pg_catalog.convert_to(ev_action::pg_catalog.text, 'SQL_ASCII')), 'hex') AS digest
    FROM pg_catalog.pg_rewrite WHERE ev_type = '1' AND ${condition}`;
}

/** Whether any of these views has had its query replaced, after which the same key may mean another row. */
export function replacedLookup(views: readonly ViewVersion[]): Lookup<boolean> {
  const sql = viewVersions('ev_class = ANY ($1::pg_catalog.oid[])');
  return {
    queries: views.length > 0 ? [{ sql, parameters: [oidArray(views.map(({ oid }) => oid))] }] : [],
    read: ([result]): boolean =>
      !views.every((view) => result?.rows.some(([oid, digest]) => Number(oid) === view.oid && digest === view.digest)),
  };
}

/** What a view on one relation selects. */
export interface Selection {
  readonly from: RangeVar;
  /** For each of the view's columns, the name that the view knows the relation's column by, if it is one. */
  readonly columns: readonly (string | undefined)[];
}

/** Reads what `pg_get_viewdef` gives for a view that the server can update by itself. */
export async function selectionOf(workspace: Workspace, definition: string): Promise<Selection | undefined> {
  const { fromClause: [from, second] = [], targetList = [] } = (await parseView(workspace, definition)) ?? {};
  if (!from || second || !('RangeVar' in from)) return undefined;
  const columns = targetList.map((target) => {
    const value = 'ResTarget' in target ? target.ResTarget.val : undefined;
    return value && 'ColumnRef' in value ? nameParts(value.ColumnRef.fields).at(-1) : undefined;
  });
  return { from: from.RangeVar, columns };
}

/** A newer server may print syntax that the parser does not know. */
async function parseView(workspace: Workspace, definition: string): Promise<SelectStmt | undefined> {
  try {
    const [statement] = await parsePaced(workspace, Sql.from(definition));
    return statement && 'SelectStmt' in statement ? statement.SelectStmt : undefined;
  } catch (error) {
    if (isSyntaxError(error)) return undefined;
    throw error;
  }
}
