import { DEFAULT, type Value } from '../../edit/draft/values.js';
import { exactText } from '../../edit/records/settings.js';
import type { Backend } from '../../sql/backend.js';
import type { TokenCursor } from '../../sql/cursor.js';
import { parse, type Token } from '../../sql/parser.js';
import { sql } from '../../sql/text.js';
import { findNodes } from '../../sql/tree.js';
import { PgError, SqlState } from '../../wire/error.js';
import { type Parameter, TypeOid } from '../../wire/values.js';

/** A value, or the parameter that will hold it. */
export type Operand = Value | { readonly parameter: number; readonly position: number | undefined };

const WORDS: Readonly<Record<string, Value>> = { null: null, default: DEFAULT, true: 'true', false: 'false' };
const MAX_PARAMETER = 0xffff;
const LITERALS_ONLY =
  "A value is a 'string', a number, true, false, NULL, DEFAULT or $n. It takes no cast or operator.";

export function readOperand(input: TokenCursor): Operand {
  const operand = readLiteral(input);
  if (input.peek() && !input.sees(',') && !input.sees(')')) throw input.unexpected(LITERALS_ONLY);
  return operand;
}

function readLiteral(input: TokenCursor): Operand {
  for (const [word, value] of Object.entries(WORDS)) if (input.accept(word)) return value;
  const { position } = input;
  if (input.peek()?.kind === 'string') return stringValue(input, input.next());
  if (input.peek()?.kind === 'parameter') {
    const parameter = Number(input.next().text.slice(1));
    if (parameter < 1 || parameter > MAX_PARAMETER) throw noParameter(parameter, position);
    return { parameter, position };
  }
  const sign = input.accept('-') ? '-' : '';
  if (!sign) input.accept('+');
  if (input.peek()?.kind !== 'number') throw input.unexpected(LITERALS_ONLY);
  return sign + input.next().text;
}

function stringValue({ source }: TokenCursor, { text, start, end }: Token): string {
  // A document can be many megabytes, and the plain spelling needs no parser.
  const parts = text.startsWith("'") ? text.slice(1, -1).split("''") : undefined;
  if (parts?.every((part) => !part.includes("'"))) return parts.join("'");
  const [constant] = findNodes(parse(sql`SELECT ${source.slice(start, end)}`), 'A_Const');
  // The parser marks a bit string with "b" or "x", which the type's input also reads.
  return constant?.bsval?.bsval?.replace(/^b/, '') ?? constant?.sval?.sval ?? '';
}

/** Parameters are text, unless the client says otherwise. */
export function operandTypes(operands: readonly Operand[], declared: readonly number[]): number[] {
  const numbers = operands.map((operand) => (isParameter(operand) ? operand.parameter : 0));
  const length = numbers.reduce((highest, number) => Math.max(highest, number), declared.length);
  return Array.from({ length }, (_, index) => declared[index] || TypeOid.text);
}

export async function evaluate(
  backend: Backend,
  operands: readonly Operand[],
  parameters: readonly Parameter[],
): Promise<Value[]> {
  const values: Value[] = [];
  for (const operand of operands) {
    if (!isParameter(operand)) {
      values.push(operand);
      continue;
    }
    const parameter = parameters[operand.parameter - 1];
    if (!parameter) throw noParameter(operand.parameter, operand.position);
    values.push(await exactText(backend, parameter));
  }
  return values;
}

function isParameter(operand: Operand): operand is Exclude<Operand, Value> {
  return typeof operand === 'object' && operand !== null;
}

export function noParameter(number: number, position?: number): PgError {
  return new PgError(SqlState.undefinedParameter, `there is no parameter $${number}`, { position });
}
