import type { Draft } from '../draft/draft.js';
import { DEFAULT } from '../draft/values.js';
import { ROW_NUMBER } from '../plan/columns.js';
import { toJson } from './values.js';

/** The lines of a JSON array with an object for each of these rows: one to a line, or expanded, a field to a line. */
export function* documentLines(draft: Draft, numbers: readonly number[], expanded: boolean): Generator<string> {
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
