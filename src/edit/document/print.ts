import type { Backend } from '../../sql/backend.js';
import { type Account, sizeOfRow, sizeOfText } from '../../sql/budget.js';
import { mapPaced, type Pacer } from '../../sql/work.js';
import { PackedRow } from '../../wire/packed-row.js';
import type { Cell, ResultRow } from '../../wire/values.js';
import type { Draft } from '../draft/draft.js';
import { DEFAULT, type Value } from '../draft/values.js';
import type { FormatName, PrintedRow } from './format.js';
import { formatOf } from './formats.js';

/** Which rows to print: by default all that are not deleted. */
export interface Excerpt {
  readonly rows?: readonly number[];
  /** Whether to say, before its values, what is staged on each. */
  readonly actions?: boolean;
}

export interface PrintOptions extends Excerpt {
  readonly format: FormatName;
  readonly expanded?: boolean;
}

const ADVICE = 'Show fewer rows with WHERE, or edit fewer.';
/** A line's place in the list of lines, and the row of a result that will hold it. */
const LINE = 72;

function surviving(draft: Draft): number[] {
  return draft.numbers().filter((number) => !draft.isDeleted(number));
}

/** Each row's number, and then its values. */
export function printTable(
  backend: Backend,
  draft: Draft,
  { rows = surviving(draft), actions }: Excerpt,
): Promise<ResultRow[]> {
  // The lines share their values with the edit.
  const line = sizeOfRow([String(draft.lastNumber), null, ...draft.plan.columns]);
  backend.memory.charge(rows.length * line, 'the result', ADVICE);
  return mapPaced(backend, rows, (number) => {
    const [row, change] = [draft.snapshot.get(number), draft.changes.get(number)];
    if (row instanceof PackedRow && !change && !actions) return [String(number), row];
    const values = draft.values(number);
    return tableRow(number, actions ? [change?.action ?? null, ...values] : values);
  });
}

function tableRow(number: number, values: readonly Value[]): Cell[] {
  // Sized in advance: spreading would leave spare room in each of many thousands of rows.
  const cells = new Array<Cell>(values.length + 1);
  cells[0] = String(number);
  values.forEach((value, column) => {
    cells[column + 1] = value === DEFAULT ? 'DEFAULT' : value;
  });
  return cells;
}

export async function printDocument(
  pacer: Pacer,
  memory: Account,
  draft: Draft,
  { format, rows = surviving(draft), actions = false, expanded = false }: PrintOptions,
): Promise<string[]> {
  const { columns } = draft.plan;
  // What the names alone will take is charged first, so that a document with no chance is refused at once.
  const labels = columns.reduce((bytes, { name }) => bytes + (format === 'json' ? name.length + 6 : 1), 0);
  let credit = rows.length * (labels + LINE * (expanded ? columns.length : 1));
  memory.charge(credit, 'the document', ADVICE);
  const printout = { columns, rows: printedRows(draft, rows, actions), count: rows.length, actions, expanded };
  return mapPaced(pacer, (await formatOf(format)).print(printout), (line) => {
    credit -= LINE + sizeOfText(line);
    if (credit < 0) memory.charge(-credit, 'the document', ADVICE);
    credit = Math.max(credit, 0);
    return line;
  });
}

function* printedRows(draft: Draft, numbers: readonly number[], actions: boolean): Generator<PrintedRow> {
  for (const number of numbers) {
    const action = actions ? draft.changes.get(number)?.action : undefined;
    yield { number, action, values: draft.values(number), held: draft.snapshot.get(number)?.shown };
  }
}
