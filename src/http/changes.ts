import { DEFAULT, type Value } from '../edit/draft/values.js';
import type { Edit } from '../edit/edit.js';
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
      return { newRows: stage(edit, change) };
    case 'delete':
    case 'revert':
      edit[change.kind](rows);
      return {};
    case 'refresh':
      await connection.command((backend) => edit.refresh(backend));
      return {};
    case 'undo':
      return { warnings: await connection.command((backend) => edit.undo(backend)) };
    case 'apply':
      // The commit comes after the edit has done its part, and a deferred constraint can still fail it.
      await connection.command((backend) => edit.apply(backend, change.revision)).finally(() => publication.settle());
      return {};
    default:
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

function stage(edit: Edit, { cells, newRows }: Extract<Change, { kind: 'stage' }>): number[] {
  const inserted = newRows.length > 0 ? edit.insert(newRows.map(givenValues)) : [];
  try {
    if (cells.length > 0) edit.set(cells.map(([row, column, value]) => ({ row, column, value: stagedValue(value) })));
  } catch (error) {
    if (inserted.length > 0) edit.revert(inserted);
    throw error;
  }
  return inserted;
}

function givenValues(row: readonly CellValue[]): Map<number, Value> {
  return new Map(row.flatMap((value, column) => (value === USE_DEFAULT ? [] : [[column, value]])));
}

function stagedValue(value: CellValue): Value {
  return value === USE_DEFAULT ? DEFAULT : value;
}
