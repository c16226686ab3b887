import type { Backend } from '../../sql/backend.js';
import { type Account, sizeOfRow, sizeOfText } from '../../sql/budget.js';
import { mapPaced, type Pacer } from '../../sql/work.js';
import type { Draft } from '../draft/draft.js';
import type { Value } from '../draft/values.js';
import { DEFAULT } from '../draft/values.js';
import { ROW_NUMBER } from '../plan/columns.js';
import type { FormatName } from './format.js';
import { toJson } from './values.js';

/** The lines of a JSON array with an object for each of these rows: one to a line, or expanded, a field to a line. */
function* documentLines(draft: Draft, numbers: readonly number[], expanded: boolean): Generator<string> {
  const { columns } = draft.plan;
  const labels = columns.map(({ name }) => `${JSON.stringify(name)}: `);
  yield '[';
  for (const [index, number] of numbers.entries()) {
    const held = draft.snapshot.get(number)?.shown;
    const values = draft.values(number);
    const fields = [`"${ROW_NUMBER}": ${number}`];
    columns.forEach(({ type }, column) => {
      const value = values[column] ?? null;
      if (held || value !== DEFAULT) fields.push(labels[column] + toJson(type, value, value === held?.[column]));
    });
    const comma = index < numbers.length - 1 ? ',' : '';
    if (expanded) {
      yield '  {';
      for (const [place, field] of fields.entries()) yield `    ${field}${place < fields.length - 1 ? ',' : ''}`;
      yield `  }${comma}`;
    } else {
      yield `  {${fields.join(', ')}}${comma}`;
    }
  }
  yield ']';
}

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

function surviving(draft: Draft): number[] {
  return draft.numbers().filter((number) => !draft.isDeleted(number));
}

export function printTable<Line>(
  backend: Backend,
  draft: Draft,
  { rows = surviving(draft), actions }: Excerpt,
  present: (number: number, values: readonly Value[]) => Line,
): Promise<Line[]> {
  // The lines share their values with the edit.
  const line = sizeOfRow([String(draft.lastNumber), null, ...draft.plan.columns]);
  backend.memory.charge(rows.length * line, 'the result', ADVICE);
  return mapPaced(backend, rows, (number) => {
    const values = draft.values(number);
    return present(number, actions ? [draft.changes.get(number)?.action ?? null, ...values] : values);
  });
}

export function printDocument(pacer: Pacer, memory: Account, draft: Draft, options: PrintOptions): Promise<string[]> {
  return mapPaced(pacer, documentLines(draft, options.rows ?? surviving(draft), options.expanded ?? false), (line) => {
    memory.charge(sizeOfText(line), 'the document', ADVICE);
    return line;
  });
}
