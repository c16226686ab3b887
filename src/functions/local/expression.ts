import type { A_ArrayExpr, A_Const, CollateClause, FuncCall, Node, TypeCast } from '../../sql/parser.js';
import { catalogName, nameParts } from '../../sql/shape.js';
import { isAsciiText } from '../../wire/encoding.js';
import { PgError } from '../../wire/error.js';
import { resolveTypeName } from '../builtins/type-names.js';
import { bindArguments, hasAggregateClause, type Signature, type SqlFunction } from '../definition.js';
import { findFunction } from '../table.js';
import { MAX_DIMENSIONS, MAX_ELEMENTS, sameDimensions } from './array-text.js';
import { castsImplicitly, findCast } from './casts.js';
import { parseValue } from './codec.js';
import { NUMERIC } from './numeric.js';
import type { Run } from './run.js';
import { arrayOf, BOOL, INT4, INT8, isCollatable, localType, NUMBER_TYPES, TEXT, UNKNOWN } from './types.js';
import { type ArrayValue, asArray, asRecord, asText, type DataType, UNSURE, unsure, type Value } from './value.js';

export interface Expression {
  readonly type: DataType;
  /** The name in a COLLATE clause. Only those that mean byte order get this far. */
  readonly collation?: string | undefined;
  /** For an expression of unknown type: the same, once its context has chosen one. */
  readonly resolve?: (type: DataType) => Expression;
  evaluate(run: Run): Value;
}

const BYTEWISE_COLLATIONS = ['C', 'POSIX'];
const MAX_ARGUMENTS = 100;
/** No hexadecimal or underscores, which older servers read differently. */
const PLAIN_NUMBER = /[-(\s]*[\d.]+(?:e[+-]?\d+)?(?![\w.])/iy;

/** Types an expression as the server's analyser would, and turns it into a closure. */
export class Compiler {
  /** By number, less one. An entry is missing until the parameter's type is known. */
  readonly parameterTypes: (DataType | undefined)[];
  /** What column references can name: the output of the function in FROM. */
  readonly columns = new Map<string, Expression>();
  readonly calls: SqlFunction[] = [];
  /** Uses of parameters that still lack a type. The server refuses a statement with any. */
  unresolved = 0;
  onlyAscii = true;
  private readonly text: string;

  constructor(text: string, declaredTypes: readonly number[]) {
    this.text = text;
    this.parameterTypes = declaredTypes.map((oid) => (oid === 0 || oid === UNKNOWN.oid ? undefined : localType(oid)));
  }

  compile(node: Node | undefined): Expression {
    if (!node) unsure();
    if ('A_Const' in node) return this.literal(node.A_Const);
    if ('FuncCall' in node) return this.call(node.FuncCall);
    if ('TypeCast' in node) return this.typeCast(node.TypeCast);
    if ('ParamRef' in node) return this.parameter((node.ParamRef.number ?? unsure()) - 1);
    if ('A_ArrayExpr' in node) return this.array(node.A_ArrayExpr);
    if ('CollateClause' in node) return this.collate(node.CollateClause);
    if ('ColumnRef' in node) {
      const [name, ...more] = nameParts(node.ColumnRef.fields);
      return (name && more.length === 0 && this.columns.get(name)) || unsure();
    }
    if ('A_Indirection' in node) {
      const [name, ...more] = nameParts(node.A_Indirection.indirection);
      return (name && more.length === 0 && fieldsOf(this.compile(node.A_Indirection.arg)).get(name)) || unsure();
    }
    return unsure();
  }

  private literal({ sval, ival, fval, boolval, isnull, location = 0 }: A_Const): Expression {
    if (isnull) return { type: UNKNOWN, evaluate: () => null, resolve: (type) => constant(type, null) };
    if (boolval) return constant(BOOL, boolval.boolval ? 't' : 'f');
    if (sval) {
      const text = sval.sval ?? '';
      this.onlyAscii &&= isAsciiText(text);
      return { type: UNKNOWN, evaluate: () => text, resolve: (type) => constant(type, parseValue(text, type)) };
    }
    PLAIN_NUMBER.lastIndex = location;
    if (!PLAIN_NUMBER.test(this.text)) unsure();
    if (ival) return constant(INT4, String(ival.ival ?? 0));
    const digits = fval?.fval ?? unsure();
    const type = /^-?\d{1,30}$/.test(digits) ? narrowestType(BigInt(digits)) : NUMERIC;
    return constant(type, NUMERIC.parse(digits));
  }

  private parameter(index: number): Expression {
    if (index > 0xffff) unsure();
    const evaluate = ({ parameters }: Run): Value => parameters[index] ?? null;
    const known = this.parameterTypes[index];
    if (known) return { type: known, evaluate };
    this.unresolved++;
    const resolve = (type: DataType): Expression => {
      this.unresolved--;
      this.parameterTypes[index] ??= type;
      return this.parameterTypes[index] === type ? { type, evaluate } : unsure();
    };
    return { type: UNKNOWN, evaluate, resolve };
  }

  private typeCast({ arg, typeName }: TypeCast): Expression {
    const { oid, typmod } = resolveTypeName(typeName ?? unsure());
    const type = typmod < 0 ? localType(oid) : unsure();
    // A cast around ARRAY[…] decides the type of each element.
    if (arg && 'A_ArrayExpr' in arg && type.kind === 'array') return this.array(arg.A_ArrayExpr, type.element);
    return cast(this.compile(arg), type);
  }

  private collate({ arg, collname }: CollateClause): Expression {
    const collation = BYTEWISE_COLLATIONS.find((name) => name === catalogName(collname)) ?? unsure();
    const operand = this.compile(arg);
    return isCollatable(operand.type) ? { ...operand, collation } : unsure();
  }

  private array({ elements = [] }: A_ArrayExpr, castTo?: DataType): Expression {
    const written = elements.map((node) =>
      'A_ArrayExpr' in node ? this.array(node.A_ArrayExpr, castTo) : this.compile(node),
    );
    const nested = written.some(({ type }) => type.kind === 'array');
    const itemType = castTo ? (nested ? arrayOf(castTo) : castTo) : commonType(written);
    const items = written.map((item) => cast(item, itemType));
    return {
      type: nested ? itemType : arrayOf(itemType),
      collation: commonCollation(items),
      evaluate(run: Run): Value {
        const values = evaluateAll(items, run);
        run.meter.willJoin(values);
        return nested ? stack(values) : list(values);
      },
    };
  }

  private call(node: FuncCall): Expression {
    const definition = findFunction(node) ?? unsure();
    const local = definition.local ?? unsure();
    const { signature, args: bound } = bindArguments(definition, node) ?? unsure();
    if (hasAggregateClause(node) || bound.length > MAX_ARGUMENTS) unsure();
    this.calls.push(definition);

    // The server types the arguments in the order written, and only then fits them to the signature.
    const written = (node.args ?? []).map((arg) => this.compile('NamedArgExpr' in arg ? arg.NamedArgExpr.arg : arg));
    const args = bound.map(({ position }, index) => coerce(written[position] ?? unsure(), signature[index]?.type));
    const types = args.map(({ type }) => type);
    const spread = node.func_variadic === true;
    if (spread && !(definition.variadic && types.length === signature.length + 1 && types.at(-1)?.kind === 'array')) {
      unsure();
    }

    const type = local.returns === 'anyarray' ? (types[0] ?? unsure()) : local.returns;
    const collation = commonCollation(args);
    const call = { types, spread, collatedBytewise: collation !== undefined };
    return {
      type,
      collation: isCollatable(type) ? collation : undefined,
      evaluate(run: Run): Value {
        const values = evaluateAll(args, run);
        if (!local.usesMeter) run.meter.willCopy(values);
        return !local.calledOnNull && values.includes(null) ? null : local.evaluate(values, run, call);
      },
    };
  }
}

/** It goes on after giving up, to refuse values that together exceed a limit before the server has made them. */
export function evaluateAll(expressions: readonly Expression[], run: Run): Value[] {
  const values: Value[] = [];
  let isSure = true;
  for (const expression of expressions) {
    try {
      values.push(expression.evaluate(run));
    } catch (error) {
      if (error === UNSURE) isSure = false;
      else if (isSure || !isDataException(error)) throw error;
    }
  }
  return isSure ? values : unsure();
}

/** An error that a function raises for its arguments. */
export function isDataException(error: unknown): boolean {
  return error instanceof PgError && error.code.startsWith('22');
}

export function fieldsOf(record: Expression): Map<string, Expression> {
  if (record.type.kind !== 'record') unsure();
  return new Map(
    record.type.fields.map(({ name, type }, index) => [
      name,
      derive(record, type, (value) => asText(asRecord(value).fields[index])),
    ]),
  );
}

export function cast(operand: Expression, type: DataType): Expression {
  if (operand.type === type) return operand;
  const { evaluate } = operand.resolve?.(type) ?? derive(operand, type, findCast(operand.type, type));
  return { type, evaluate, collation: isCollatable(type) ? operand.collation : undefined };
}

function constant(type: DataType, value: Value): Expression {
  return { type, evaluate: () => value };
}

/** Applies a function to an expression's value, unless that is NULL. */
function derive(operand: Expression, type: DataType, change: (value: Value) => Value): Expression {
  return {
    type,
    evaluate(run: Run): Value {
      const value = operand.evaluate(run);
      run.meter.willCopy([value]);
      return value === null ? null : change(value);
    },
  };
}

/** Fits an argument to its parameter. A variadic argument has none, and stays as it is. */
function coerce(argument: Expression, type: Signature[number]['type'] | undefined): Expression {
  if (type === undefined) return argument;
  if (type === 'anyarray') return argument.type.kind === 'array' ? argument : unsure();
  return type !== 'server' && castsImplicitly(argument.type, type) ? cast(argument, type) : unsure();
}

function narrowestType(value: bigint): DataType {
  return BigInt.asIntN(32, value) === value ? INT4 : BigInt.asIntN(64, value) === value ? INT8 : NUMERIC;
}

function commonType(items: readonly Expression[]): DataType {
  const types = [...new Set(items.map(({ type }) => type))].filter((type) => type !== UNKNOWN);
  if (types.length <= 1) return items.length > 0 ? (types[0] ?? TEXT) : unsure();
  if (!types.every((type) => NUMBER_TYPES.includes(type))) unsure();
  return NUMBER_TYPES.findLast((type) => types.includes(type)) ?? unsure();
}

function commonCollation(operands: readonly Expression[]): string | undefined {
  const first = operands.find(({ collation }) => collation)?.collation;
  return operands.every(({ collation = first }) => collation === first) ? first : unsure();
}

function list(values: readonly Value[]): ArrayValue {
  if (values.length > MAX_ELEMENTS) unsure();
  const elements = values.map((value) => (value === null ? null : asText(value)));
  return { dimensions: elements.length === 0 ? [] : [{ length: elements.length, lower: 1 }], elements };
}

/** Makes arrays of one shape the rows of an array with one more dimension. */
function stack(values: readonly Value[]): ArrayValue {
  const rows = values.map(asArray);
  const { dimensions, elements } = rows[0] ?? unsure();
  if (elements.length === 0 || elements.length * rows.length > MAX_ELEMENTS) unsure();
  if (dimensions.length === MAX_DIMENSIONS || rows.some((row) => !sameDimensions(row.dimensions, dimensions))) unsure();
  return {
    dimensions: [{ length: rows.length, lower: 1 }, ...dimensions],
    elements: rows.flatMap((row) => row.elements),
  };
}
