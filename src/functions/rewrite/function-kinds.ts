import type { Backend } from '../../sql/backend.js';
import type { A_Expr, A_Indirection, ColumnRef } from '../../sql/parser.js';
import { arrayLiteral } from '../../sql/quote.js';
import { nameParts } from '../../sql/shape.js';
import { findFunction } from '../table.js';
import { functionItemName, isCall, isColumn, type Path } from './walk.js';

export type FunctionKind = 'aggregate' | 'set' | 'volatile';

/** Whether a path may call a function of this kind. An aggregate with OVER is a window function, and does not count. */
export type FunctionKinds = (path: Path, kind: FunctionKind) => boolean;

/** What is known with no look-up. JSON_ARRAYAGG and JSON_OBJECTAGG have nodes of their own. */
export const KNOWN_KINDS: FunctionKinds = (path, kind) => {
  if (kind === 'aggregate') return path.field === 'JsonArrayAgg' || path.field === 'JsonObjectAgg';
  return kind === 'volatile' && isCall(path) && findFunction(path.value)?.rewrite?.volatile === true;
};

/** A function can be called in three ways: `f(t)`, `t.f` or `(t).f`, and through an operator. */
export interface Callee {
  readonly notation: 'call' | 'field' | 'operator';
  readonly name: string;
}

/** What a path may call, where only the catalog knows what kind of function that is. */
export function calleesOf(path: Path): Callee[] {
  const named = (notation: Callee['notation'], names: readonly (string | undefined)[]): Callee[] =>
    names.flatMap((name) => (name === undefined ? [] : { notation, name }));
  if (isCall(path)) {
    return path.value.over || findFunction(path.value) ? [] : named('call', nameParts(path.value.funcname).slice(-1));
  }
  const { fields, indirection, name }: ColumnRef & A_Indirection & A_Expr = path.value;
  if (path.field === 'ColumnRef') return named('field', nameParts(fields).slice(1).slice(-1));
  if (path.field === 'A_Indirection') return named('field', nameParts(indirection));
  return path.field === 'A_Expr' ? named('operator', nameParts(name).slice(-1)) : [];
}

/** False only if no row can be the first argument: that is `anyarray`, or a base type with no cast from a user's type. */
const TAKES_ROW = `
  provariadic OPERATOR(pg_catalog.<>) 0 AND pronargs OPERATOR(pg_catalog.=) 1 OR EXISTS (
    SELECT FROM pg_catalog.pg_type AS t
     WHERE t.oid OPERATOR(pg_catalog.=) proargtypes[0] AND typtype OPERATOR(pg_catalog.<>) 'b'
       AND typname OPERATOR(pg_catalog.<>) ALL ('{anyarray,anymultirange}')
  ) OR EXISTS (
    SELECT FROM pg_catalog.pg_cast AS c
     WHERE casttarget OPERATOR(pg_catalog.=) proargtypes[0] AND c.oid OPERATOR(pg_catalog.>) 16383
  )`;

// By name alone. What is done for one of these kinds is also right for an ordinary function or a column of that name.
// The search path may be anything, so the operators are qualified too.
const KINDS = `
  SELECT DISTINCT notation, name, takes_row,
         prokind OPERATOR(pg_catalog.=) 'a', proretset, provolatile OPERATOR(pg_catalog.=) 'v'
    FROM (SELECT 'call', proname, prokind, proretset, provolatile, false
            FROM pg_catalog.pg_proc WHERE proname OPERATOR(pg_catalog.=) ANY ($1)
          UNION ALL
          SELECT 'field', proname, prokind, proretset, provolatile, ${TAKES_ROW}
            FROM pg_catalog.pg_proc WHERE proname OPERATOR(pg_catalog.=) ANY ($2)
             AND pronargs OPERATOR(pg_catalog.>) 0 AND pronargs OPERATOR(pg_catalog.-) pronargdefaults OPERATOR(pg_catalog.<) 2
             AND pg_catalog.pg_function_is_visible(oid)
          UNION ALL
          SELECT 'operator', oprname, prokind, proretset, provolatile, false
            FROM pg_catalog.pg_operator AS o JOIN pg_catalog.pg_proc AS p ON p.oid OPERATOR(pg_catalog.=) oprcode
           WHERE oprname OPERATOR(pg_catalog.=) ANY ($3) AND o.oid OPERATOR(pg_catalog.>) 16383
         ) AS callees (notation, name, prokind, proretset, provolatile, takes_row)`;

/** The names that a statement may call. */
export class Callees {
  private readonly names = { call: new Set<string>(), field: new Set<string>(), operator: new Set<string>() };
  /** The functions in FROM. Every other item there is a row, but these may be a bare value. */
  private readonly valueItems = new Set<string | undefined>();

  add(path: Path): void {
    if (path.field === 'RangeFunction') this.valueItems.add(functionItemName(path.value));
    for (const { notation, name } of calleesOf(path)) this.names[notation].add(name);
  }

  /** Asks the catalog about all of them in one query. Nothing is cached, since DDL can change the answer. */
  async lookUp(backend: Backend): Promise<FunctionKinds> {
    const lists = Object.values(this.names).map((names) => [...names]);
    if (lists.every(({ length }) => length === 0)) return KNOWN_KINDS;
    const { rows } = await backend.run({ sql: KINDS, parameters: lists.map(arrayLiteral) });
    const found = { aggregate: new Set<string>(), set: new Set<string>(), volatile: new Set<string>() };
    for (const [notation, name, takesRow, ...flags] of rows) {
      const keys = [`${notation} ${name}`, ...(takesRow === 't' ? [`row ${name}`] : [])];
      for (const [at, names] of Object.values(found).entries()) {
        if (flags[at] === 't') for (const key of keys) names.add(key);
      }
    }
    return (path, kind) => {
      if (KNOWN_KINDS(path, kind)) return true;
      // `t.count` is far more often a column, and as an aggregate it would keep its meaning wherever it is moved.
      if (found[kind].size === 0 || (kind === 'aggregate' && path.field === 'ColumnRef')) return false;
      // So `t.unnest` is a column, as a sub-query gives it.
      const ofRow = this.isFieldOfRow(path);
      return calleesOf(path).some(({ notation, name }) => found[kind].has(`${ofRow ? 'row' : notation} ${name}`));
    };
  }

  private isFieldOfRow(path: Path): boolean {
    if (!isColumn(path) || this.valueItems.has(undefined)) return false;
    return !this.valueItems.has(nameParts((path.value as ColumnRef).fields).at(-2));
  }
}
