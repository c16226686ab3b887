import { guardFormula, unguardFormula } from '../../edit/document/formula.js';
import { type CellChange, type CellValue, USE_DEFAULT } from '../protocol.js';
import { counted } from './dom.js';
import { say } from './messages.js';
import type { Sheet } from './sheet.js';
import type { Staging } from './staging.js';
import { formatTsv, parseTsv } from './tsv.js';
import type { View } from './view.js';

/** Goes on the clipboard beside the text, so that from grid to grid every value arrives exactly. */
const EXACT = 'application/x-pgmeta+json';

/** Undefined is a blank from a spreadsheet, which cannot say whether it means NULL or the empty string. */
type Pasted = CellValue | undefined;

export function copy(data: DataTransfer, sheet: Sheet, view: View): void {
  const table = view.selectedCells().map((cells) => cells.map((cell) => sheet.value(cell)));
  data.setData(EXACT, JSON.stringify(table));
  data.setData(
    'text/plain',
    formatTsv(table.map((row) => row.map((value) => (typeof value === 'string' ? guardFormula(value) : null)))),
  );
}

/** Pastes onto the lines as they are shown. What reaches past the last line becomes new rows. */
export function paste(data: DataTransfer, sheet: Sheet, view: View, staging: Staging): void {
  const block = read(data);
  if (!block) return;
  const { columns, cannotInsert } = sheet.outline;
  const { topLeft: start, bottomRight } = view;
  const blockWidth = block.reduce((widest, row) => Math.max(widest, row.length), 0);
  const width = extent(blockWidth, bottomRight.column - start.column + 1);
  const height = extent(block.length, bottomRight.line - start.line + 1);

  const roomAcross = columns.length - start.column;
  const roomDown = view.lines.length - start.line;
  if (width > roomAcross) {
    say('error', 'Nothing was pasted.', `The clipboard has ${counted(width, 'column')}, with room for ${roomAcross}.`);
    return;
  }
  if (height > roomDown && cannotInsert) {
    say(
      'error',
      'Nothing was pasted.',
      `The clipboard has ${counted(height, 'row')}, with room for ${roomDown}.`,
      cannotInsert,
    );
    return;
  }

  const changes: CellChange[] = [];
  const newRows: CellValue[][] = [];
  for (let down = 0; down < height; down++) {
    const source = block[down % block.length] ?? [];
    const row = view.lines[start.line + down];
    const fresh = row === undefined ? columns.map((): CellValue => USE_DEFAULT) : [];
    for (let across = 0; across < width; across++) {
      if (across % blockWidth >= source.length) continue;
      const column = start.column + across;
      const value = source[across % blockWidth];
      if (row !== undefined) changes.push([row, column, resolve(value, sheet.value({ row, column }))]);
      else if (!columns[column]?.readOnly) fresh[column] = resolve(value, USE_DEFAULT);
    }
    if (row === undefined) newRows.push(fresh);
  }
  view.select(start, { line: start.line + height - 1, column: start.column + width - 1 });
  void staging.set(changes, newRows);
}

/** As in a spreadsheet, a block repeats to fill a selection that holds it a whole number of times. */
function extent(block: number, selected: number): number {
  return selected % block === 0 ? selected : block;
}

/** A blank keeps a cell that looks blank as it is, so a trip through a spreadsheet stages nothing by itself. */
function resolve(pasted: Pasted, current: CellValue): CellValue {
  if (pasted !== undefined) return pasted;
  return current === '' || current === USE_DEFAULT ? current : null;
}

function read(data: DataTransfer): readonly (readonly Pasted[])[] | undefined {
  if (data.types.includes(EXACT)) return JSON.parse(data.getData(EXACT));
  if (!data.types.includes('text/plain')) return undefined;
  return parseTsv(data.getData('text/plain')).map((row) =>
    row.map((value) => (value === null ? undefined : unguardFormula(value))),
  );
}
