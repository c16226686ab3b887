import { refusalOf } from './api.js';
import type { Checks } from './checks.js';
import { type Comparer, compareNumbers, compareText, inOrderOf } from './compare.js';
import type { Lookups } from './lookups.js';
import { say } from './messages.js';
import type { Sheet } from './sheet.js';
import type { Table } from './table.js';
import type { Sort, View } from './view.js';

interface Parts {
  readonly sheet: Sheet;
  readonly view: View;
  readonly table: Table;
  readonly checks: Checks;
  readonly lookups: Lookups;
}

/** Returns what a click on a heading does: sort ascending, then descending, then as the query gave the rows. */
export function sorter({ sheet, view, table, checks, lookups }: Parts): (column: number) => Promise<void> {
  let pending: { readonly sort: Omit<Sort, 'compare'>; readonly request: AbortController } | undefined;

  function localOrder(column: number): Comparer | undefined {
    const kind = sheet.outline.columns[column]?.kind;
    const choices = kind === 'enum' ? sheet.schema?.choices[column] : undefined;
    if (choices) return inOrderOf(new Map(choices.map((label, place) => [label, place])));
    return kind === 'number' ? compareNumbers : undefined;
  }

  /** Only the server knows the order of intervals, money, ranges or a collation's text. */
  async function serverOrder(column: number, signal: AbortSignal): Promise<Comparer> {
    const distinct = new Set<string>();
    for (const { number: row, values, staged } of sheet.rows.values()) {
      const value = values[column];
      if (typeof value === 'string' && !(staged && checks.mistake({ row, column }))) distinct.add(value);
    }
    const values = [...distinct];
    try {
      const ranks = await lookups.ask({ kind: 'ranks', column, values }, signal);
      return ranks ? inOrderOf(new Map(values.map((value, index) => [value, ranks[index] ?? 0]))) : compareText;
    } catch (error) {
      const title = "Sorted as text, not by the type's own order.";
      if (!signal.aborted) say('warning', title, refusalOf(error).message);
      return compareText;
    }
  }

  return async (column) => {
    const before = pending?.sort ?? view.sort;
    pending?.request.abort();
    pending = undefined;
    const { cursor } = view;
    if (before?.column === column && before.direction === 'descending') {
      view.sortBy(undefined);
    } else {
      const sort = { column, direction: before?.column === column ? 'descending' : 'ascending' } as const;
      const request = new AbortController();
      pending = { sort, request };
      const compare = localOrder(column) ?? (await serverOrder(column, request.signal));
      if (request.signal.aborted) return;
      pending = undefined;
      // If the user has picked a cell meanwhile, their next key must still reach it.
      const picked = view.cursor === cursor ? undefined : view.cellAt(view.cursor);
      view.sortBy({ ...sort, compare });
      if (picked) view.selectCell(picked.row, picked.column);
    }
    table.reveal({ line: view.cursor.line, column });
  };
}
