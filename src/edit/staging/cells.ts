import { each, mapPaced, type Pacer, paced } from '../../sql/work.js';
import { stageBatch } from '../draft/batch.js';
import type { Cells } from '../draft/changes.js';
import type { Draft } from '../draft/draft.js';
import { SmallMap } from '../draft/small-map.js';
import type { Value } from '../draft/values.js';

export interface CellChange {
  readonly row: number;
  /** An index into the edit's columns. */
  readonly column: number;
  readonly value: Value;
}

/** Stages values as they are, with no help from the server. Returns the numbers of the new rows. */
export function stageCells(
  pacer: Pacer,
  draft: Draft,
  changes: Iterable<CellChange>,
  newRows: Iterable<Cells>,
): Promise<number[]> {
  return stageBatch(pacer, draft, async (batch) => {
    // A run of cells in one row is staged at once, since each update copies what the row has.
    let run: { row: number; cells: SmallMap<number, Value> } | undefined;
    const add = ({ row, column, value }: CellChange): void => {
      if (run && run.row !== row) batch.update(run.row, run.cells);
      if (run?.row !== row) run = { row, cells: new SmallMap() };
      run.cells.set(column, value);
    };
    await paced(pacer, each(changes, add));
    if (run) batch.update(run.row, run.cells);
    return mapPaced(pacer, newRows, (cells) => batch.insert(cells));
  });
}
