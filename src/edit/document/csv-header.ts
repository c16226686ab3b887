import { parse } from 'csv-parse/sync';
import { unknownColumn } from '../draft/error.js';
import { ROW_NUMBER } from '../plan/columns.js';
import type { Dialect } from './csv-reader.js';
import { DocumentError, invalid } from './error.js';
import { unguardFormula } from './formula.js';

const SEPARATORS = [',', ';', '\t', '|'];
/** How far down a header is looked for. The widest one that a table can have fits. */
const SEARCHED = { lines: 50, characters: 128 * 1024 };
const RECORD = /[^"\r\n]*(?:"[^"]*"[^"\r\n]*)*/y;

export interface Header extends Dialect {
  /** For each field of a record: an index into the edit's columns, `_row`, or nothing for one with no heading. */
  readonly columns: readonly (number | typeof ROW_NUMBER | undefined)[];
  readonly headings: readonly string[];
}

interface Line {
  readonly start: number;
  readonly separator: string;
  readonly cells: readonly string[];
  /** How many of the cells name a column. */
  readonly known: number;
}

/** Finds the header below any title, and by it the separator. `usual` is the one that wins a tie. */
export function findHeader(text: string, names: readonly string[], usual: string, append: boolean): Header {
  const columnOf = matcher(names);
  const lines: Line[] = [];
  const head = text.slice(0, SEARCHED.characters);
  const starts = [...head.matchAll(/^[^\r\n]/gm)].slice(0, SEARCHED.lines).map(({ index }) => index);
  let best: Line | undefined;
  for (const start of starts) {
    RECORD.lastIndex = start;
    const record = RECORD.exec(head)?.[0] ?? '';
    for (const separator of new Set([usual, ...SEPARATORS])) {
      const cells = split(record, separator);
      const line = { start, separator, cells, known: cells.filter((cell) => columnOf(cell) !== undefined).length };
      if (line.known > (best?.known ?? 0)) best = line;
      lines.push(line);
    }
    if (best?.cells.some((cell) => columnOf(cell) === ROW_NUMBER)) break;
  }
  if (!best) throw noHeader(text, names, append);

  const { start, separator, cells } = best;
  const columns = cells.map(columnOf);
  if (!append && !columns.includes(ROW_NUMBER)) {
    const message = `the file has no ${ROW_NUMBER} column, so loading it would delete every row`;
    throw invalid(start, message, 'Keep that column, or add the records as new rows with LOAD (append).');
  }
  for (const [index, cell] of cells.entries()) {
    const column = columns[index];
    if (column === undefined && cell.trim()) throw new DocumentError(unknownColumn(cell.trim(), names), start);
    if (column !== undefined && columns.indexOf(column) < index)
      throw invalid(start, `column "${cell}" is given twice`);
  }
  const stray = lines.find((line) => line.start < start && line.separator === separator && isData(line, columns));
  if (stray) throw invalid(stray.start, 'this record is above the header', 'Move the header back to the top.');
  const padded = cells.length > 1 && cells.slice(1).every((cell) => !cell || /^ | $/.test(cell));
  return {
    start,
    separator,
    padded: padded && !cells.every((cell) => names.includes(cell) || cell === ROW_NUMBER || !cell),
    columns,
    headings: cells,
  };
}

/** A heading may differ from its column's name in case, in blanks around it, and in blanks for underscores. */
function matcher(names: readonly string[]): (heading: string) => Header['columns'][number] {
  const loosely = (name: string): string => name.trim().toLowerCase().replace(/[\s-]/g, '_');
  const all = [...names.entries(), [ROW_NUMBER, ROW_NUMBER] as const];
  const exact = new Map(all.map(([column, name]) => [name, column]));
  const loose = new Map<string, Header['columns'][number]>();
  for (const [column, name] of all) loose.set(loosely(name), loose.has(loosely(name)) ? undefined : column);
  return (heading) => exact.get(unguardFormula(heading)) ?? loose.get(loosely(heading.replace(/^ +"(.*)" *$/, '$1')));
}

function split(record: string, delimiter: string): string[] {
  if (!record.includes(delimiter) && !record.includes('"')) return [record];
  try {
    return parse(record, { delimiter, relax_quotes: true, to: 1 })[0] ?? [];
  } catch {
    return [];
  }
}

/** Sorting a whole sheet can move the header down, and the rows above it must not be taken for a title. */
function isData({ cells }: Line, columns: Header['columns']): boolean {
  const filled = cells.filter((cell) => cell.trim()).length;
  if (cells.length < columns.length || filled < 2) return false;
  return filled >= columns.length || /^\d+$/.test(cells[columns.indexOf(ROW_NUMBER)] ?? '');
}

function noHeader(text: string, names: readonly string[], append: boolean): DocumentError {
  if (!/\S/.test(text)) return invalid(0, 'the document is empty', 'To delete every row, load the header alone.');
  const expected = (append ? names : [ROW_NUMBER, ...names]).join(', ');
  const message = `the file has no header that names ${append ? 'a column of the edit' : `${ROW_NUMBER} and columns of the edit`}`;
  return invalid(0, message, `Begin it with the names of the columns, from among: ${expected}.`);
}
