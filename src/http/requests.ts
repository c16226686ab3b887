import { z } from 'zod';
import { type Limits, limitExceeded } from '../sql/budget.js';
import { repeat, type Work } from '../sql/work.js';
import { type CellChange, type CellValue, type Change, LOOKUP_BATCH, type Question, USE_DEFAULT } from './protocol.js';
import { HttpError } from './respond.js';

const LONGEST_SEARCH = 1000;
/** INDEX_MAX_KEYS. */
const MAX_KEY_COLUMNS = 32;

/** Its elements are left to `expectAll`. Zod would read them with no pause, and keep an issue for each. */
function list<Item>(longest: number = Number.POSITIVE_INFINITY): z.ZodType<readonly Item[]> {
  const most = Number.isFinite(longest) ? ` of at most ${longest}` : '';
  return z.custom<readonly Item[]>(
    (value) => Array.isArray(value) && value.length <= longest,
    `expected a list${most}`,
  );
}

const index = z.int().nonnegative();

const CHANGE = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('stage'), cells: list<CellChange>(), newRows: list<readonly CellValue[]>() }),
  z.object({
    kind: z.literal('fill'),
    rows: list<number>(),
    column: index,
    value: z.custom<CellValue>(isValue, 'expected a value'),
  }),
  z.object({ kind: z.enum(['delete', 'revert', 'duplicate']), rows: list<number>() }),
  z.object({ kind: z.literal('compute'), rows: list<number>(), columns: list<number>(), expression: z.string() }),
  z.object({ kind: z.literal('load'), format: z.enum(['csv', 'tsv']), append: z.boolean(), text: z.string() }),
  z.object({ kind: z.literal('apply'), revision: z.int() }),
  z.object({ kind: z.enum(['refresh', 'undo']) }),
]);

const QUESTION = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('schema') }),
  z.object({ kind: z.literal('check'), column: index, values: list<string | null>(LOOKUP_BATCH) }),
  z.object({ kind: z.literal('ranks'), column: index, values: list<string>() }),
  z.object({ kind: z.literal('labels'), reference: index, keys: list<readonly string[]>(LOOKUP_BATCH) }),
  z.object({ kind: z.literal('search'), reference: index, text: z.string().max(LONGEST_SEARCH) }),
  z.object({ kind: z.literal('parent'), reference: index, key: list<string>(MAX_KEY_COLUMNS) }),
  z.object({ kind: z.literal('referrers'), row: z.int().positive() }),
  z.object({ kind: z.literal('review'), revision: z.int(), applying: z.boolean() }),
]);

export function* parseChange(body: unknown, columnCount: number, limits: Limits): Work<Change> {
  const change = shaped(CHANGE, body);
  const isColumn = (value: unknown): boolean => isWhole(value) && value >= 0 && value < columnCount;
  if (change.kind === 'stage') {
    if (change.newRows.length > limits.maxEditRows) throw limitExceeded(limits, 'maxEditRows', 'the edit');
    const isCell = (cell: unknown): boolean =>
      Array.isArray(cell) && cell.length === 3 && isRowNumber(cell[0]) && isColumn(cell[1]) && isValue(cell[2]);
    yield* expectAll('cells', change.cells, isCell, 'a row number, a column index and a value');
    for (const [at, row] of change.newRows.entries()) {
      if (!Array.isArray(row) || row.length !== columnCount || !row.every(isValue)) {
        throw malformed(`newRows[${at}]`, `a list of ${columnCount} values`);
      }
      yield;
    }
  }
  if ('column' in change && !isColumn(change.column)) throw malformed('column', 'a column index');
  if ('rows' in change) yield* expectAll('rows', change.rows, isRowNumber, 'a row number');
  if ('columns' in change) yield* expectAll('columns', change.columns, isColumn, 'a column index');
  return change;
}

export function* parseQuestion(body: unknown, columnCount: number, limits: Limits): Work<Question> {
  const question = shaped(QUESTION, body);
  if ('column' in question && question.column >= columnCount) throw malformed('column', 'a column index');
  if (question.kind === 'check') {
    yield* expectAll('values', question.values, (value) => value === null || isText(value), 'a string or null');
  } else if (question.kind === 'ranks') {
    if (question.values.length > limits.maxEditRows) throw limitExceeded(limits, 'maxEditRows', 'the sort');
    yield* expectAll('values', question.values, isText, 'a string');
  } else if (question.kind === 'labels') {
    const isKey = (key: unknown): boolean => Array.isArray(key) && key.length <= MAX_KEY_COLUMNS && key.every(isText);
    yield* expectAll('keys', question.keys, isKey, 'a list of strings');
  } else if (question.kind === 'parent') {
    yield* expectAll('key', question.key, isText, 'a string');
  }
  return question;
}

function shaped<Shape>(schema: z.ZodType<Shape>, body: unknown): Shape {
  const { success, data, error } = schema.safeParse(body);
  if (!success) throw new HttpError(400, z.prettifyError({ issues: error.issues.slice(0, 3) }));
  return data;
}

function expectAll(
  name: string,
  items: readonly unknown[],
  test: (item: unknown) => boolean,
  what: string,
): Work<void> {
  return repeat(items.length, (at) => {
    if (!test(items[at])) throw malformed(`${name}[${at}]`, what);
  });
}

function malformed(where: string, what: string): HttpError {
  return new HttpError(400, `${where} must be ${what}.`);
}

function isWhole(value: unknown): value is number {
  return Number.isSafeInteger(value);
}

function isRowNumber(value: unknown): boolean {
  return isWhole(value) && value > 0;
}

function isText(value: unknown): boolean {
  return typeof value === 'string';
}

function isValue(value: unknown): boolean {
  return isText(value) || value === null || value === USE_DEFAULT;
}
