import { DEFAULT, type Value } from '../../edit/draft/values.js';
import type { Expression, Given } from '../../edit/edit.js';
import { exactText } from '../../edit/records/settings.js';
import { NOTHING_IS_WRITTEN, noParameter } from '../../edit/staging/expression.js';
import type { Backend } from '../../sql/backend.js';
import { isToken, type TokenCursor } from '../../sql/cursor.js';
import type { Node, Token } from '../../sql/parser.js';
import { nameParts } from '../../sql/shape.js';
import { type Sql, sql } from '../../sql/text.js';
import { findNodes, visitNodes } from '../../sql/tree.js';
import { nextTurn, type Pacer, paced } from '../../sql/work.js';
import { PgError, SqlState } from '../../wire/error.js';
import { type Parameter, TypeOid } from '../../wire/values.js';

export { noParameter };

/** A `$n` that stands alone. It has `type` unless the client declares another. */
export interface Placeholder {
  readonly kind: 'parameter';
  readonly number: number;
  readonly position: number | undefined;
  readonly type: number;
}

/** What a command gives for a cell, or the parameter that will hold it. */
export type Operand = Given | Placeholder;

const WORDS: ReadonlyMap<string, Value> = new Map<string, Value>([
  ['null', null],
  ['default', DEFAULT],
  ['true', 'true'],
  ['false', 'false'],
]);
/** A command is read before it has a connection to answer to. */
export const READING: Pacer = { breathe: nextTurn };
const MAX_PARAMETER = 0xffff;
/** The oids of the integers, the floats and numeric, and those of their arrays. */
const NUMBERS = [20, 21, 23, 700, 701, 1700];
const ARRAYS_OF_NUMBERS = [1005, 1007, 1016, 1021, 1022, 1231];
const TIMESTAMPTZ = 1184;

export async function readOperand(input: TokenCursor): Promise<Operand> {
  const literal = await readLiteral(input);
  return literal === undefined ? readExpression(input) : literal;
}

/** Reads a value that needs no computing, if one comes next and stands alone. */
export async function readLiteral(input: TokenCursor): Promise<Operand | undefined> {
  const signed = (input.sees('-') || input.sees('+')) && input.peek(1)?.kind === 'number';
  const token = input.peek();
  if (!token || !endsOperand(input.peek(signed ? 2 : 1))) return undefined;
  // X'1F' has another text than it is written with, so the server converts it.
  if (token.kind === 'string') return /^x/i.test(token.text) ? undefined : stringValue(input, input.next());
  if (token.kind === 'parameter') return readPlaceholder(input, TypeOid.text);
  if (signed || token.kind === 'number') {
    const sign = signed && input.next().text === '-' ? '-' : '';
    return { kind: 'number', text: sign + input.next().text };
  }
  const word = token.kind === 'word' ? WORDS.get(token.text.toLowerCase()) : undefined;
  if (word !== undefined) input.next();
  return word;
}

function endsOperand(token: Token | undefined): boolean {
  return !token || token.text === ',' || token.text === ')' || token.text === ']' || isToken(token, 'where');
}

async function stringValue(input: TokenCursor, { text, start, end }: Token): Promise<string> {
  // A document can be many megabytes, and the plain spellings need no parser.
  if (text.startsWith('$')) {
    const quote = text.indexOf('$', 1) + 1;
    return text.slice(quote, -quote);
  }
  const parts = text.startsWith("'") ? text.slice(1, -1).split("''") : undefined;
  if (parts?.every((part) => !part.includes("'"))) return parts.join("'");
  const [constant] = findNodes(await input.parse(sql`SELECT ${input.source.slice(start, end)}`), 'A_Const');
  // The parser marks a bit string with "b".
  return constant?.bsval?.bsval?.replace(/^b/, '') ?? constant?.sval?.sval ?? '';
}

export function readPlaceholder(input: TokenCursor, type: number): Placeholder {
  const { position } = input;
  const number = Number(input.next().text.slice(1));
  if (number < 1 || number > MAX_PARAMETER) throw noParameter(number, position);
  return { kind: 'parameter', number, position, type };
}

/**
 * Takes the tokens up to the first that `ends` outside any brackets. They are not parsed: that will
 * do where there is no row to refer to, and the server parses them anyway.
 */
export function readFragment(input: TokenCursor, ends = endsOperand): Expression {
  const start = input.peek()?.start ?? 0;
  const parameters: Expression['parameters'][number][] = [];
  let end = start;
  let depth = 0;
  for (let token = input.peek(); token && (depth > 0 || !ends(token)); token = input.peek()) {
    if (token.text === '(' || token.text === '[') depth++;
    if ((token.text === ')' || token.text === ']') && --depth < 0) throw input.unexpected();
    if (input.sees('(', 1)) refuseSequenceCall(input);
    if (token.kind === 'parameter') {
      const { number } = readPlaceholder(input, 0);
      parameters.push({ number, start: token.start - start, end: token.end - start });
    } else input.next();
    end = token.end;
  }
  if (depth > 0 || end === start) throw input.unexpected();
  return { kind: 'expression', source: input.source.slice(start, end), parameters, references: [], untyped: false };
}

/** The server refuses these calls too, but not for a temporary sequence, which no rollback would set back. */
function refuseSequenceCall(input: TokenCursor): void {
  const name = ['nextval', 'setval'].find((word) => input.sees(word) || input.sees(`"${word}"`));
  if (!name) return;
  const details = { hint: NOTHING_IS_WRITTEN, position: input.position };
  throw new PgError(SqlState.readOnlySqlTransaction, `cannot execute ${name}() while staging`, details);
}

export async function readExpression(input: TokenCursor): Promise<Expression> {
  const fragment = readFragment(input);
  const statement = await parseEnclosed(input, sql`SELECT (${fragment.source})`);
  const references: (string | undefined)[][] = [];
  await paced(
    READING,
    visitNodes(statement, 'ColumnRef', ({ fields }) => references.push(nameParts(fields))),
  );
  const [select] = statement;
  const [target] = (select && 'SelectStmt' in select && select.SelectStmt.targetList) || [];
  const value = target && 'ResTarget' in target ? target.ResTarget.val : undefined;
  const constant = value && 'A_Const' in value ? value.A_Const : undefined;
  const untyped = constant ? constant.sval !== undefined || constant.isnull === true : !!value && 'RowExpr' in value;
  return { ...fragment, references, untyped };
}

async function parseEnclosed(input: TokenCursor, text: Sql): Promise<Node[]> {
  try {
    return await input.parse(text);
  } catch (error) {
    // The closing bracket is not the user's, so what they left unfinished ends at their next token.
    const atBracket = error instanceof PgError && error.details.position === text.origin(text.text.length - 1);
    throw atBracket && error.code === SqlState.syntaxError ? input.unexpected() : error;
  }
}

function kindOf(operand: Operand): string | undefined {
  return typeof operand === 'object' ? operand?.kind : undefined;
}

function isPlaceholder(operand: Operand): operand is Placeholder {
  return kindOf(operand) === 'parameter';
}

/** The numbers of the parameters that stand within expressions. */
export function innerParameters(operands: readonly Operand[]): number[] {
  return operands.flatMap((operand) =>
    typeof operand === 'object' && operand?.kind === 'expression' ? operand.parameters.map(({ number }) => number) : [],
  );
}

/** The client's types come first, then those that the server has `inferred`. A parameter that nothing uses is text. */
export function operandTypes(
  operands: readonly Operand[],
  declared: readonly number[],
  inferred: ReadonlyMap<number, number> = new Map(),
): number[] {
  const alone = new Map(operands.filter(isPlaceholder).map(({ number, type }) => [number, type]));
  const length = [...alone.keys(), ...innerParameters(operands)].reduce((a, b) => Math.max(a, b), declared.length);
  return Array.from(
    { length },
    (_, index) => declared[index] || inferred.get(index + 1) || alone.get(index + 1) || TypeOid.text,
  );
}

/** Reads the parameters that stand alone, and returns a function that gives any of the operands its value. */
export async function bind(
  backend: Backend,
  operands: readonly Operand[],
  parameters: readonly Parameter[],
): Promise<(operand: Operand) => Given> {
  const values = new Map<number, Given>();
  for (const { number, position } of operands.filter(isPlaceholder)) {
    const parameter = parameters[number - 1];
    if (!parameter) throw noParameter(number, position);
    if (!values.has(number)) values.set(number, givenAs(parameter.typeOid, await exactText(backend, parameter)));
  }
  return (operand) => (isPlaceholder(operand) ? (values.get(operand.number) ?? null) : operand);
}

function givenAs(type: number, text: string | null): Given {
  if (text === null) return null;
  if (type === TIMESTAMPTZ) return { kind: 'instant', text };
  // As a cast to text spells it.
  if (type === TypeOid.bool && (text === 't' || text === 'f')) return String(text === 't');
  if (NUMBERS.includes(type)) return { kind: 'number', text };
  return ARRAYS_OF_NUMBERS.includes(type) ? { kind: 'numbers', text } : text;
}

/** An operand as far as it is known before any parameter is bound. */
export function unbound(operand: Operand): Given {
  return isPlaceholder(operand) ? null : operand;
}
