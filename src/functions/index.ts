import type { Backend } from '../sql/backend.js';
import type { Node } from '../sql/parser.js';
import type { Sql } from '../sql/text.js';
import type { Cell, Column, Parameter } from '../wire/values.js';

/** A SELECT that the proxy may be able to answer. It holds nothing of one connection or server. */
export interface LocalQuery {
  readonly parameterTypes: readonly number[];
  readonly columns: readonly Column[];
  /**
   * The rows, or undefined where the proxy cannot be sure of them with these parameters on this
   * server. `binary` says for each column whether its binary form is wanted.
   */
  evaluate(
    backend: Backend,
    parameters: readonly Parameter[],
    binary: readonly boolean[],
  ): Promise<Cell[][] | undefined>;
}

export interface FunctionHelp {
  readonly name: string;
  readonly syntax: string;
  readonly summary: string;
  /** A whole query, less the tag. */
  readonly example: string;
}

export const FUNCTIONS: readonly FunctionHelp[] = [];

/** `statement` is the parsed `source`. A declared type of 0, or a missing one, is left open. */
export function planLocal(_source: Sql, _statement: Node, _declaredTypes: readonly number[]): LocalQuery | undefined {
  return undefined;
}

/** One statement as this server can run it. Returns `source` itself where nothing has to change. */
export async function rewriteFunctions(
  _backend: Backend,
  source: Sql,
  _declaredTypes: readonly number[],
): Promise<Sql> {
  return source;
}
