import { DEFAULT, type Value } from '../edit/draft/values.js';
import type { CellChange, Cells, Edit } from '../edit/edit.js';
import { stageExpression } from '../meta/commands/expression.js';
import { each, type Pacer, paced } from '../sql/work.js';
import { type CellValue, type Change, type Outcome, USE_DEFAULT } from './protocol.js';
import type { Publication } from './publication.js';

/** Does all that the page asks or none of it, and throws the edit's own errors. */
export async function carryOut(
  change: Change,
  publication: Publication,
  pacer: Pacer,
): Promise<Omit<Outcome, 'revision'>> {
  const { edit, connection } = publication;
  const rows = 'rows' in change ? await distinct(change.rows, edit, pacer) : [];
  await publication.quiet();
  switch (change.kind) {
    case 'stage':
      return { newRows: await edit.stageCells(pacer, cellsOf(change), newRowsOf(change)) };
    case 'fill':
      await edit.fill(pacer, rows, new Map([[change.column, valueFrom(change.value)]]));
      return {};
    case 'delete':
      await edit.stageDeletes(pacer, rows);
      return {};
    case 'revert':
      await edit.unstage(pacer, rows);
      return {};
    case 'duplicate':
      return { newRows: await connection.command((backend) => edit.duplicate(backend, { rows })) };
    case 'compute':
      await connection.command((backend) =>
        stageExpression(backend, edit, rows, [...new Set(change.columns)], change.expression),
      );
      return {};
    case 'load':
      return { warnings: await connection.command((backend) => edit.load(backend, change.text, change)) };
    case 'refresh':
      await connection.command((backend) => edit.refresh(backend));
      return {};
    case 'undo':
      return { warnings: await connection.command((backend) => edit.undo(backend)) };
    case 'apply':
      // The commit comes after the edit has done its part, and a deferred constraint can still fail it.
      await connection.command((backend) => edit.apply(backend, change.revision)).finally(() => publication.settle());
      return {};
  }
}

/** Stops at the first row that the edit lacks, so the set is never larger than the edit. */
async function distinct(rows: readonly number[], edit: Edit, pacer: Pacer): Promise<number[]> {
  const numbers = new Set<number>();
  const note = (number: number): void => {
    if (!numbers.has(number)) numbers.add(edit.row(number).number);
  };
  await paced(pacer, each(rows, note));
  return [...numbers];
}

type Stage = Extract<Change, { kind: 'stage' }>;

function* cellsOf({ cells }: Stage): Generator<CellChange> {
  for (const [row, column, value] of cells) yield { row, column, value: valueFrom(value) };
}

function valueFrom(value: CellValue): Value {
  return value === USE_DEFAULT ? DEFAULT : value;
}

function* newRowsOf({ newRows }: Stage): Generator<Cells> {
  for (const row of newRows) {
    yield new Map(row.flatMap((value, column) => (value === USE_DEFAULT ? [] : [[column, value]])));
  }
}
