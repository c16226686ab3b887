import type { Backend } from '../../sql/backend.js';
import { each, mapPaced, paced } from '../../sql/work.js';
import { stageBatch } from '../draft/batch.js';
import type { Cells } from '../draft/changes.js';
import type { Draft } from '../draft/draft.js';
import type { Value } from '../draft/values.js';
import type { Plan } from '../plan/plan.js';
import { prepare } from './assignment.js';
import { type Given, isExpression, type Scope } from './expression.js';
import { answer, type Computed } from './over-rows.js';
import { RowCells } from './row-cells.js';
import { rowsAmong, type Selection } from './selection.js';

/** What is given for some columns, by their index. */
export type Assignments = ReadonlyMap<number, Given>;

interface Sorted {
  /** The cells that are the same in every row. */
  readonly fixed: Cells;
  readonly values: readonly (Computed & { readonly index: number })[];
}

export function sortOut(plan: Plan, assignments: Assignments): Sorted {
  const fixed = new Map<number, Value>();
  const values: Sorted['values'][number][] = [];
  for (const [index, given] of assignments) {
    const column = plan.columns[index];
    if (!column) throw new Error(`the edit has no column number ${index}`);
    const value = prepare(column, given);
    if (isExpression(value)) values.push({ index, column, expression: value });
    else fixed.set(index, value);
  }
  return { fixed, values };
}

const NO_CELLS: Cells = new Map();

/** Calls `visit` for each selected row, with the cells that the server has computed for it. Returns how many there were. */
export async function forSelected(
  backend: Backend,
  draft: Draft,
  selection: Selection,
  values: Sorted['values'],
  scope: Scope,
  visit: (number: number, computed: Cells) => void,
): Promise<number> {
  const { where } = selection;
  // A deleted row that is named outright is a mistake, and is refused.
  const among = where || selection.rows === 'all' ? 'surviving' : 'all';
  const numbers = await paced(backend, rowsAmong(draft, selection.rows, among));
  if (values.length === 0 && !where) return (await mapPaced(backend, numbers, (row) => visit(row, NO_CELLS))).length;
  const rows = await answer(backend, draft, numbers, { values, where }, scope);
  const columns = values.map(({ index }) => index);
  await paced(
    backend,
    each(rows, (row) => visit(Number(row.at(-1)), new RowCells(columns, row))),
  );
  return rows.length;
}

/** Returns the number of rows that were selected. */
export function stageUpdate(
  backend: Backend,
  draft: Draft,
  selection: Selection,
  assignments: Assignments,
  scope: Scope,
): Promise<number> {
  const { fixed, values } = sortOut(draft.plan, assignments);
  return stageBatch(backend, draft, (batch) =>
    forSelected(backend, draft, selection, values, scope, (number, computed) => {
      if (fixed.size > 0) batch.update(number, fixed, draft.shownUnderOtherSettings ? 'exact' : 'shown');
      if (computed.size > 0) batch.update(number, computed, 'exact');
    }),
  );
}
