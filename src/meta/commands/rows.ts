import type { Expression, Given, Range, Selection } from '../../edit/edit.js';
import type { TokenCursor } from '../../sql/cursor.js';
import { excerpt } from '../../sql/quote.js';
import { PgError, SqlState } from '../../wire/error.js';
import { TypeOid } from '../../wire/values.js';
import { type Operand, type Placeholder, readExpression, readPlaceholder } from './operands.js';

type RowNumber = number | Placeholder;

/** `ALL`, or numbers and ranges. A single number is a range of one. */
export type Rows = 'all' | readonly (readonly [first: RowNumber, last: RowNumber])[];

/** The rows that a command is about. */
export interface Choice {
  readonly rows: Rows;
  readonly where: Expression | undefined;
}

export const NAME_ROWS = 'Name rows by _row (2, or 2, 5, or 2..9), or say ALL, or end with WHERE and a condition.';

/** Undefined if no rows are named here. */
export function readRows(input: TokenCursor): Rows | undefined {
  if (input.accept('all')) return 'all';
  if (input.peek()?.kind !== 'number' && input.peek()?.kind !== 'parameter') return undefined;
  const readNumber = (): RowNumber => {
    if (input.peek()?.kind === 'parameter') return readPlaceholder(input, TypeOid.int4);
    if (!/^\d+$/.test(input.peek()?.text ?? '')) throw input.unexpected(NAME_ROWS);
    return Number(input.next().text);
  };
  return input.list(() => {
    const { position } = input;
    const first = readNumber();
    const last = input.accept('..') ? readNumber() : first;
    if (typeof first === 'number' && typeof last === 'number' && last < first) {
      throw backwards(SqlState.syntaxError, [first, last]).with({ position });
    }
    return [first, last] as const;
  });
}

export async function readWhere(input: TokenCursor): Promise<Expression | undefined> {
  return input.accept('where') ? readExpression(input) : undefined;
}

/** Reads `[rows] between [WHERE condition]` to the end of the command, which must have rows or a condition. */
export async function readChoice(input: TokenCursor, between?: () => Promise<void>): Promise<Choice> {
  const noRows = input.unexpected(NAME_ROWS);
  const rows = readRows(input);
  await between?.();
  const where = await readWhere(input);
  if (!rows && !where) throw noRows;
  input.expectEnd();
  return { rows: rows ?? 'all', where };
}

export function operandsOf({ rows, where }: Choice): Operand[] {
  const placeholders = rows === 'all' ? [] : rows.flat().filter((number) => typeof number !== 'number');
  return where ? [...placeholders, where] : placeholders;
}

export function selectionOf({ rows, where }: Choice, givenFor: (operand: Operand) => Given): Selection {
  if (rows === 'all') return { rows, where };
  const numberOf = (number: RowNumber): number =>
    typeof number === 'number' ? number : bound(number, givenFor(number));
  const ranges = rows.map(([first, last]): Range => [numberOf(first), numberOf(last)]);
  const reversed = ranges.find(([first, last]) => last < first);
  if (reversed) throw backwards(SqlState.invalidParameterValue, reversed);
  return { rows: ranges, where };
}

function bound({ number, position }: Placeholder, given: Given): number {
  const text =
    typeof given === 'string' ? given : typeof given === 'object' && given && 'text' in given ? given.text : null;
  if (text !== null && /^\s*[+-]?\d+(\.0*)?\s*$/.test(text)) return Number(text);
  const code = text === null ? SqlState.invalidParameterValue : SqlState.invalidTextRepresentation;
  throw new PgError(code, `$${number} stands for a row number, but is ${excerpt(text)}`, { position });
}

function backwards(code: string, [first, last]: Range): PgError {
  return new PgError(code, `the range ${first}..${last} runs backwards`);
}
