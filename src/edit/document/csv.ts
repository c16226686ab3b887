import { stringify } from 'csv-stringify/sync';
import type { Backend } from '../../sql/backend.js';
import { ROW_NUMBER } from '../plan/columns.js';
import { findHeader, type Header } from './csv-header.js';
import { type CsvCell, readRecords } from './csv-reader.js';
import { CellReader, type CsvField, toCsv } from './csv-values.js';
import { invalid } from './error.js';
import { ACTION, type Format, type Printout } from './format.js';
import { guardFormula } from './formula.js';
import type { Interpret, Loader } from './loader.js';

/** CSV or TSV. Either is read with any of the common separators. */
export function separatedBy(separator: string): Format {
  return {
    print: (printout: Printout): Iterable<string> => print(printout, separator),
    read: (backend: Backend, text: string, loader: Loader): Promise<string[]> => read(backend, text, loader, separator),
  };
}

/** A spreadsheet may split at any separator, and would then meet a formula with no guard before it. */
const NEEDS_QUOTES = /^$|^\s|\s$|[,;\t"\r\n]/;

function* print({ columns, rows, actions }: Printout, delimiter: string): Generator<string> {
  const record = (fields: readonly (string | null)[]): string =>
    fields.some((field) => field !== null && NEEDS_QUOTES.test(field))
      ? stringify([fields], { delimiter, quoted_match: NEEDS_QUOTES, eof: false })
      : fields.join(delimiter);
  yield record([ROW_NUMBER, ...(actions ? [ACTION] : []), ...columns.map(({ name }) => guardFormula(name))]);
  for (const { number, action, values, held } of rows) {
    yield record([String(number), ...(action ? [action] : []), ...values.map((value) => toCsv(value, !held))]);
  }
}

async function read(backend: Backend, text: string, loader: Loader, usual: string): Promise<string[]> {
  const names = loader.columns.map(({ name }) => name);
  const header = findHeader(text, names, usual, loader.append);
  const reader = new CellReader(loader.amounts, header.separator);
  const interpret: Interpret<CsvField> = (field, column, former) => reader.read(field, column, former);
  let pastHeader = false;
  await readRecords(backend, text, header, (cells) => {
    if (pastHeader && !isEmpty(cells, header)) add(loader, header, cells, interpret);
    pastHeader = true;
  });
  reader.finish();
  const { respelled, firstRespelled } = reader;
  if (respelled === 0) return [];
  const cells =
    respelled === 1 ? '1 cell is unchanged, since it differs' : `${respelled} cells are unchanged, since they differ`;
  return [`${cells} only as a spreadsheet would make it, such as ${firstRespelled}`];
}

/** A lone `""` is a record of one empty string, but a row of them is what some tools write for an empty row. */
function isEmpty(cells: readonly CsvCell[], { columns }: Header): boolean {
  if (cells.every(({ text }) => text === null)) return true;
  return columns.length > 1 && cells.every(({ text }) => text?.trim() === '');
}

function add(loader: Loader, header: Header, cells: readonly CsvCell[], interpret: Interpret<CsvField>): void {
  const { columns, headings } = header;
  const start = cells[0]?.offset ?? 0;
  const width = columns.findLastIndex((column) => column !== undefined) + 1;
  if (cells.length < width) {
    const message = `this record has ${cells.length} of the header's ${width} fields`;
    throw invalid(start, message, 'Give each record all its separators, and put a field with a line break in quotes.');
  }
  if (cells.every(({ text }, index) => (text ?? '') === headings[index])) {
    throw invalid(start, 'the header is repeated here', 'Keep only the first.');
  }
  const allQuoted = columns.includes(ROW_NUMBER) && cells.every(({ quoted }) => quoted);
  const fields: CsvField[] = [];
  let given: { text: string; offset: number } | undefined;
  cells.forEach(({ text, offset }, index) => {
    const column = columns[index];
    if (typeof column === 'number') fields.push({ column, text, allQuoted, offset });
    else if (!text?.trim()) return;
    else if (column === ROW_NUMBER) given = { text, offset };
    else throw invalid(offset, 'this field has no heading', 'Put a field that holds the separator in quotes.');
  });
  loader.add(start, given, fields, interpret);
}
