import type { Help } from '../sql/help.js';
import type { FuncCall, Node } from '../sql/parser.js';
import type { Sql } from '../sql/text.js';
import type { Run } from './local/run.js';
import type { DataType, Value } from './local/value.js';

/** One line of the table of functions. */
export interface SqlFunction extends Help {
  /** One list for each overload. A parameter with no name cannot be passed by name. */
  readonly signatures: readonly Signature[];
  /** Whether any number of arguments, of any type, may follow those of the signature. */
  readonly variadic?: true;
  /** Missing where only the server can know the answer. */
  readonly local?: LocalFunction;
  /** Missing where every supported server has the function. */
  readonly rewrite?: Rewrite;
}

/** `server` stands for a type that only the server has to know, since the function is never local. */
export type Signature = readonly { readonly name?: string; readonly type: DataType | 'anyarray' | 'server' }[];

export interface LocalFunction {
  readonly returns: DataType | 'anyarray';
  /** STABLE on the server. Without this it is IMMUTABLE, and so is evaluated while the server plans. */
  readonly stable?: true;
  /** Without this, a NULL argument gives NULL. */
  readonly calledOnNull?: true;
  /** Its result can be far longer than its arguments, so it asks the meter itself, and takes a `LongValue`. */
  readonly usesMeter?: true;
  /** Calls `unsure()` rather than guess. */
  evaluate(args: readonly Value[], run: Run, call: LocalCall): Value;
}

export interface LocalCall {
  readonly types: readonly DataType[];
  /** Whether an argument has a COLLATE clause that means byte order. */
  readonly collatedBytewise: boolean;
  /** Whether the last argument is marked VARIADIC. */
  readonly spread: boolean;
}

export interface Rewrite {
  /** The first major version that has the function itself. */
  readonly nativeFrom?: number;
  /** For a function that returns a record: each field's name and SQL type. The first is NULL only for a NULL record. */
  readonly fields?: Readonly<Record<string, string>>;
  /** Whether each call gives another value. */
  readonly volatile?: true;
  /** A SELECT of one row: the record's fields, or one column that is named after the function. */
  query?(call: RewriteCall): Sql;
  /**
   * A plain expression, which can stand wherever the call can. It uses each argument once, unless there is a `query`
   * too: then it may repeat them, and serves only for columns and constants. `here` is as in `RewriteCall`.
   */
  expression?(args: readonly Sql[], here: Sql): Sql;
}

export interface RewriteCall {
  readonly serverVersion: number;
  /** In the order of the signature. */
  readonly args: readonly [Argument, ...Argument[]];
  /** Empty text. An error in what follows it points at the call. */
  readonly here: Sql;
  /**
   * A FROM item named `input` that evaluates this select list once for each call. The arguments
   * belong here and nowhere else: the rewrite's own names cannot capture theirs.
   */
  input(selectList: Sql): Sql;
}

export interface Argument {
  readonly node: Node;
  readonly sql: Sql;
}

export interface Binding {
  readonly signature: Signature;
  /** In the order of the signature. `position` is the argument's place in the call as written. */
  readonly args: readonly { readonly node: Node; readonly position: number }[];
}

/** Matches a call's arguments, positional and named, to an overload. Types are not looked at. */
export function bindArguments(definition: SqlFunction, call: FuncCall): Binding | undefined {
  const written = call.args ?? [];
  const signature = definition.signatures.find(({ length }) =>
    definition.variadic ? written.length >= length : written.length === length,
  );
  if (!signature) return undefined;
  const args: Binding['args'][number][] = [];
  let seenName = false;
  for (const [position, argument] of written.entries()) {
    const named = 'NamedArgExpr' in argument ? argument.NamedArgExpr : undefined;
    const index = named ? signature.findIndex(({ name }) => name === named.name) : position;
    if (index < 0 || args[index] || (seenName && !named)) return undefined;
    args[index] = { node: named?.arg ?? argument, position };
    seenName = named !== undefined;
  }
  return { signature, args };
}

/** Whether a call has a clause that only aggregates and window functions take. */
export function hasAggregateClause(call: FuncCall): boolean {
  return Boolean(call.over ?? call.agg_filter ?? call.agg_order ?? call.agg_distinct ?? call.agg_star);
}
