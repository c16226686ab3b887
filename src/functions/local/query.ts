import type { Backend } from '../../sql/backend.js';
import type { Node, ResTarget, SelectStmt } from '../../sql/parser.js';
import { columnName, endsInStar, MAX_COLUMNS, nameParts } from '../../sql/shape.js';
import type { Sql } from '../../sql/text.js';
import { isAsciiText } from '../../wire/encoding.js';
import { type Cell, type Column, column, type Parameter } from '../../wire/values.js';
import { parseValue, printValue, receiveValue, sendValue } from './codec.js';
import { Compiler, cast, type Expression, evaluateAll, fieldsOf, isDataException } from './expression.js';
import { MAX_EFFORT, Meter } from './meter.js';
import { allows, isKnownVersion, knownSession, lookUpSession, readsUnicode, type Session } from './session.js';
import { TEXT, UNKNOWN } from './types.js';
import { type DataType, isLong, UNSURE, unsure, type Value } from './value.js';

/** A SELECT that the proxy may be able to answer. It holds nothing of one connection or server. */
export interface LocalQuery {
  readonly parameterTypes: readonly number[];
  readonly columns: readonly Column[];
  /** Whether the server would raise an error of `evaluate` only as it executes, and not already as it plans. */
  readonly failsAfterPlanning: boolean;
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

type Output = readonly [name: string, expression: Expression];

const LOCAL_CLAUSES = new Set(['targetList', 'fromClause', 'limitOption', 'op']);

/** `statement` is the parsed `source`. A declared type of 0, or a missing one, is left open. */
export function planLocal(source: Sql, statement: Node, declaredTypes: readonly number[]): LocalQuery | undefined {
  if (!('SelectStmt' in statement) || source.text.length > MAX_EFFORT) return undefined;
  if (!Object.keys(statement.SelectStmt).every((clause) => LOCAL_CLAUSES.has(clause))) return undefined;
  try {
    return plan(source, statement.SelectStmt, declaredTypes);
  } catch (error) {
    if (error === UNSURE) return undefined;
    throw error;
  }
}

function plan(source: Sql, { targetList = [], fromClause }: SelectStmt, declaredTypes: readonly number[]): LocalQuery {
  const compiler = new Compiler(source.text, declaredTypes);
  const scanned = fromClause ? scanFunction(compiler, fromClause) : [];
  const outputs: Output[] = [];
  for (const node of targetList) outputs.push(...('ResTarget' in node ? expand(compiler, node.ResTarget) : unsure()));
  if (compiler.calls.length === 0 || compiler.unresolved > 0 || outputs.length > MAX_COLUMNS) unsure();
  const types = [...compiler.parameterTypes].map((type) => type ?? unsure());
  const expressions = outputs.map(([, expression]) => expression);
  const { calls, onlyAscii } = compiler;
  const hasBackslash = source.text.includes('\\');

  function answer(backend: Backend, session: Session, meter: Meter, bound: readonly Parameter[]): Value[] {
    if (!allows(session, calls)) unsure();
    const parameters = types.map((type, index) => readParameter(bound[index] ?? unsure(), type, backend, meter));
    if (!readsUnicode(backend) && (hasBackslash || !onlyAscii || !parameters.every(isAsciiValue))) unsure();
    const run = { backend, meter, parameters, sortsBytewise: session.sortsBytewise };
    // The function in FROM runs, and can fail, even if no column of it is shown.
    evaluateAll(scanned, run);
    const values = evaluateAll(expressions, run);
    meter.willJoin(values);
    // Only the server can tell whether a parameter that was not read is valid.
    return parameters.some(isLong) ? unsure() : values;
  }

  return {
    parameterTypes: types.map(({ oid }) => oid),
    columns: outputs.map(([name, { type }]) => column(name, type.oid, type.size)),
    failsAfterPlanning: calls.some(({ local }) => local?.stable),
    async evaluate(backend, parameters, binary): Promise<Cell[][] | undefined> {
      if (!isKnownVersion(backend) || parameters.length !== types.length) return undefined;
      if (hasBackslash && backend.setting('standard_conforming_strings') === 'off') return undefined;
      const session = knownSession(backend) ?? (await lookUpSession(backend));
      const meter = new Meter(backend);
      try {
        const values = answer(backend, session, meter, parameters);
        const cellOf = ({ type }: Expression, at: number): Cell =>
          binary[at] ? sendValue(values[at] ?? null, type, backend.encoding) : printValue(values[at] ?? null);
        return [expressions.map(cellOf)];
      } catch (error) {
        // Among several calls, the server's planner decides which error comes first, or whether any does.
        if (error === UNSURE || (calls.length > 1 && isDataException(error))) return undefined;
        throw error;
      } finally {
        meter.close();
      }
    },
  };
}

/** Makes the columns of a lone function in FROM known to the compiler, and returns the call. */
function scanFunction(compiler: Compiler, [item, ...others]: readonly Node[]): Expression[] {
  if (!item || !('RangeFunction' in item) || others.length > 0) unsure();
  const { functions: [entry] = [], alias, ordinality, is_rowsfrom, coldeflist } = item.RangeFunction;
  const node = entry && 'List' in entry ? entry.List.items?.[0] : undefined;
  if (!node || !('FuncCall' in node) || ordinality || is_rowsfrom || coldeflist) unsure();
  const call = compiler.compile(node);
  // A column would carry the collation only implicitly, which this compiler does not model.
  if (call.collation) unsure();
  const natural: Output[] =
    call.type.kind === 'record' ? [...fieldsOf(call)] : [[alias?.aliasname ?? columnName(node) ?? unsure(), call]];
  const renamed = nameParts(alias?.colnames);
  for (const [index, [name, expression]] of natural.entries()) compiler.columns.set(renamed[index] ?? name, expression);
  return renamed.length <= natural.length && compiler.columns.size === natural.length ? [call] : unsure();
}

function expand(compiler: Compiler, { name, val }: ResTarget): Output[] {
  if (val && 'ColumnRef' in val && isLoneStar(val.ColumnRef.fields)) {
    return compiler.columns.size > 0 ? [...compiler.columns] : unsure();
  }
  if (val && 'A_Indirection' in val && isLoneStar(val.A_Indirection.indirection)) {
    return [...fieldsOf(compiler.compile(val.A_Indirection.arg))];
  }
  const expression = compiler.compile(val);
  return [[name ?? columnName(val) ?? unsure(), expression.type === UNKNOWN ? cast(expression, TEXT) : expression]];
}

function isLoneStar(nodes: readonly Node[] | undefined): boolean {
  return nodes?.length === 1 && endsInStar(nodes);
}

function readParameter({ bytes, binary }: Parameter, type: DataType, { encoding }: Backend, meter: Meter): Value {
  if (bytes === null) return null;
  meter.checkLength(bytes.length);
  if (bytes.length > MAX_EFFORT) return { length: bytes.length };
  if (!meter.admits(bytes.length)) unsure();
  return binary ? receiveValue(bytes, type, encoding) : parseValue(TEXT.receive(bytes, encoding), type);
}

function isAsciiValue(value: Value): boolean {
  if (value === null || typeof value === 'string') return isAsciiText(value ?? '');
  return isLong(value) || ('elements' in value ? value.elements : value.fields).every(isAsciiValue);
}
