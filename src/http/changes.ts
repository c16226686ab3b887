import { z } from 'zod';
import { DEFAULT, type Value } from '../edit/draft/values.js';
import type { Edit } from '../edit/edit.js';
import { type CellValue, type Change, type Outcome, USE_DEFAULT } from './protocol.js';
import type { Publication } from './publication.js';
import { HttpError } from './respond.js';

const rowNumber = z.int().positive();
const cellValue = z.union([z.string(), z.null(), z.literal(USE_DEFAULT)]);

export function parseChange(body: unknown, columnCount: number): Change {
  const columnIndex = z.int().nonnegative().lt(columnCount);
  const schema = z.discriminatedUnion('kind', [
    z.object({
      kind: z.literal('stage'),
      cells: z.array(z.tuple([rowNumber, columnIndex, cellValue])),
      newRows: z.array(z.array(cellValue).length(columnCount)),
    }),
    z.object({ kind: z.enum(['delete', 'revert']), rows: z.array(rowNumber) }),
    z.object({ kind: z.literal('apply'), revision: z.int() }),
    z.object({ kind: z.enum(['refresh', 'undo']) }),
  ]);
  const { data, error } = schema.safeParse(body);
  if (error) throw new HttpError(400, z.prettifyError({ issues: error.issues.slice(0, 3) }));
  return data;
}

/** Does all that the page asks or none of it, and throws the edit's own errors. */
export async function carryOut(change: Change, publication: Publication): Promise<Omit<Outcome, 'revision'>> {
  const { edit, host } = publication;
  await publication.quiet();
  switch (change.kind) {
    case 'stage':
      return { newRows: stage(edit, change) };
    case 'delete':
    case 'revert':
      edit[change.kind](change.rows);
      return {};
    case 'refresh':
      await host.whenIdle((backend) => edit.refresh(backend));
      return {};
    case 'undo':
      return { warnings: await host.whenIdle((backend) => edit.undo(backend)) };
    case 'apply':
      // The commit comes after the edit has done its part, and a deferred constraint can still fail it.
      await host.whenIdle((backend) => edit.apply(backend, change.revision)).finally(() => publication.settle());
      return {};
  }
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
