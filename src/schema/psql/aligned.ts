import { eastAsianWidth } from 'get-east-asian-width';
import type { Work } from '../../sql/work.js';
import type { Table } from './library.js';

/** One line of a cell, and how many columns of a terminal it takes. */
interface Line {
  readonly text: string;
  readonly width: number;
}

const EMPTY: Line = { text: '', width: 0 };
const TAB_STOP = 8;
const CHARACTERS_PER_PAUSE = 8192;

/** Prints a table in psql's aligned format. The library's own printer takes every character to be one column wide. */
export function* printAligned(table: Table, print: (line: string) => void): Work<void> {
  const { title, headers, aligns, cells, footers, opt } = table;
  const count = headers.length;
  const widths = headers.map(() => 0);
  const rows: Line[][][] = [];
  for (const [index, cell] of [...headers, ...cells].entries()) {
    const column = index % count;
    const lines = yield* linesOf(cell);
    widths[column] = lines.reduce((widest, { width }) => Math.max(widest, width), widths[column] ?? 0);
    if (column === 0) rows.push([]);
    rows.at(-1)?.push(lines);
  }

  if (title !== null) {
    const titleWidth = Math.max(...(yield* linesOf(title)).map(({ width }) => width));
    const total = widths.reduce((sum, width) => sum + width + 3, -1);
    print(' '.repeat(Math.max(0, total - titleWidth) >> 1) + title);
  }
  for (const [index, row] of rows.entries()) {
    const height = Math.max(...row.map(({ length }) => length));
    for (let line = 0; line < height; line++) {
      const parts = row.map((lines, column) => {
        const align = index === 0 ? 'c' : aligns[column];
        return cellText(lines, line, widths[column] ?? 0, align, index > 0 && column === count - 1);
      });
      print(parts.join('|'));
      yield;
    }
    if (index === 0) print(widths.map((width) => '-'.repeat(width + 2)).join('+'));
  }
  const notes = footers?.filter((footer) => footer !== null) ?? [];
  if (notes.length === 0 && opt.default_footer) print(rows.length === 2 ? '(1 row)' : `(${rows.length - 1} rows)`);
  for (const note of notes) {
    print(note);
    yield;
  }
  print('');
}

function cellText(
  lines: readonly Line[],
  index: number,
  width: number,
  align: string | undefined,
  isLast: boolean,
): string {
  const line = lines[index] ?? EMPTY;
  const continues = index < lines.length - 1;
  const room = width - line.width;
  if (isLast && index >= lines.length) return ' ';
  const before = align === 'r' ? room : align === 'c' ? room >> 1 : 0;
  const start = ` ${' '.repeat(before)}${line.text}`;
  return isLast && !continues ? start : `${start}${' '.repeat(room - before)}${continues ? '+' : ' '}`;
}

function* linesOf(cell: string): Work<Line[]> {
  const lines: Line[] = [];
  for (const written of cell.split('\n')) {
    lines.push(/^[ -~]*$/.test(written) ? { text: written, width: written.length } : yield* displayed(written));
    yield;
  }
  return lines;
}

function* displayed(written: string): Work<Line> {
  let text = '';
  let width = 0;
  let seen = 0;
  for (const character of written) {
    const shown = character === '\t' ? ' '.repeat(TAB_STOP - (width % TAB_STOP)) : visible(character);
    text += shown;
    width += shown === character ? widthOf(character) : shown.length;
    if (++seen % CHARACTERS_PER_PAUSE === 0) yield;
  }
  return { text, width };
}

function visible(character: string): string {
  if (!/\p{Cc}/u.test(character)) return character;
  const code = character.charCodeAt(0);
  const digits = code.toString(16).toUpperCase().padStart(2, '0');
  return character === '\r' ? '\\r' : code < 0x80 ? `\\x${digits}` : `\\u00${digits}`;
}

function widthOf(character: string): number {
  return /[\p{Mn}\p{Me}\p{Cf}]/u.test(character) ? 0 : eastAsianWidth(character.codePointAt(0) ?? 0);
}
