import { CsvError, Parser } from 'csv-parse';
import type { Backend } from '../../sql/backend.js';
import type { Account } from '../../sql/budget.js';
import { each, paced } from '../../sql/work.js';
import { invalid } from './error.js';

export interface Dialect {
  /** Where the first record begins. */
  readonly start: number;
  readonly separator: string;
  /** Whether blanks around the separators belong to no value. */
  readonly padded: boolean;
}

export interface CsvCell {
  /** Null for a blank, which `""` is not. */
  readonly text: string | null;
  readonly quoted: boolean;
  readonly offset: number;
}

/** A few milliseconds of parsing. */
const WINDOW = 32 * 1024;
/** From a line with a quote, the library gets this much. */
const QUOTED_RUN = 2048;
/** What a cell takes in the library's record and in ours. */
const BYTES_PER_CELL = 80;

const PROBLEMS: Readonly<Record<string, string>> = {
  CSV_QUOTE_NOT_CLOSED: 'a quote in this record is never closed',
  CSV_INVALID_CLOSING_QUOTE: 'a field of this record goes on after its closing quote',
  CSV_NON_TRIMABLE_CHAR_AFTER_CLOSING_QUOTE: 'a field of this record goes on after its closing quote',
  INVALID_OPENING_QUOTE: 'a field of this record has a quote, but does not begin with one',
};

/** Calls `visit` for each record, while other connections are served. */
export async function readRecords(
  backend: Backend,
  text: string,
  dialect: Dialect,
  visit: (cells: readonly CsvCell[]) => void,
): Promise<void> {
  const places = new Places(text, dialect);
  try {
    for await (const records of recordsOf(text, dialect, backend.memory)) {
      await paced(
        backend,
        each(records, (record) => visit(places.of(record))),
      );
      await backend.breathe();
    }
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    const hint = 'Put such a field in quotes, and double each quote within it.';
    throw invalid(places.next(), `invalid CSV: ${PROBLEMS[error.code] ?? error.message}`, hint);
  }
}

/** The records, some at a time. Lines with no quote need only be split, which takes a fifth of the library's time. */
async function* recordsOf(text: string, dialect: Dialect, memory: Account): AsyncGenerator<string[][]> {
  const { separator, padded } = dialect;
  const parser = new Parser({
    delimiter: separator,
    record_delimiter: ['\r\n', '\n', '\r'],
    relax_column_count: true,
    skip_empty_lines: true,
    trim: padded,
  });
  const records: string[][] = [];
  // The stream would drop the records before an error, and they may have an earlier one.
  parser.push = (record: string[] | null): boolean => !record || records.push(record) > 0;
  parser.on('error', () => {});
  let [quoting, withinRecord] = [false, false];
  for (let start = dialect.start; start < text.length; ) {
    const splitsPair = (text.charCodeAt(start + WINDOW) & 0xfc00) === 0xdc00;
    const window = text.slice(start, start + WINDOW + Number(splitsPair));
    const plain = withinRecord || padded ? '' : wholeLines(window.split('"', 1)[0] ?? '');
    const chunk = plain || wholeLines(window.slice(0, QUOTED_RUN)) || window;
    start += chunk.length;
    if (plain) {
      yield (plain.match(/[^\r\n]+/g) ?? []).map((line) => line.split(separator));
      continue;
    }
    if (chunk.split('"').length % 2 === 0) quoting = !quoting;
    withinRecord = quoting || wholeLines(chunk) !== chunk;
    // The library holds back the last few bytes, in case they begin a line end. Empty lines push them out.
    const error = await new Promise((done: (error?: unknown) => void) =>
      start < text.length ? parser.write(withinRecord ? chunk : `${chunk}\n\n\n\n`, done) : parser.end(chunk, done),
    );
    // One record can be as long as the text.
    if (records.length === 0)
      memory.charge(chunk.length * 4 + chunk.split(separator).length * BYTES_PER_CELL, 'the document');
    yield records.splice(0);
    if (error) throw error;
  }
}

function wholeLines(text: string): string {
  return text.slice(0, Math.max(text.lastIndexOf('\n'), text.lastIndexOf('\r')) + 1);
}

/**
 * Follows the library through the text, to tell where each field began and whether it was quoted.
 * The library can tell that too, but takes five times as long then.
 */
class Places {
  private readonly text: string;
  private readonly padding: RegExp | undefined;
  private readonly emptyLines: RegExp;
  private offset: number;

  constructor(text: string, { start, separator, padded }: Dialect) {
    this.text = text;
    this.offset = start;
    const blank = separator === '\t' ? '[^\\S\\t\\r\\n]' : '[^\\S\\r\\n]';
    this.padding = padded ? new RegExp(`${blank}*`, 'y') : undefined;
    this.emptyLines = padded ? new RegExp(separator === '\t' ? '[^\\S\\t]*' : '\\s*', 'y') : /[\r\n]*/y;
  }

  /** Where the next record begins. */
  next(): number {
    return this.skip(this.emptyLines);
  }

  of(record: readonly string[]): CsvCell[] {
    this.next();
    return record.map((field) => {
      const offset = this.skip(this.padding);
      const quoted = this.text[offset] === '"';
      this.offset += field.length + (quoted ? 2 : 0);
      if (quoted) for (let at = field.indexOf('"'); at !== -1; at = field.indexOf('"', at + 1)) this.offset++;
      this.offset = this.skip(this.padding) + 1;
      return { text: field || quoted ? field : null, quoted, offset };
    });
  }

  private skip(pattern: RegExp | undefined): number {
    if (!pattern) return this.offset;
    pattern.lastIndex = this.offset;
    if (pattern.test(this.text)) this.offset = pattern.lastIndex;
    return this.offset;
  }
}
