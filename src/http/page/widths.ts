import type { GridColumn } from '../protocol.js';
import { describeColumn } from './cells.js';
import type { Sheet } from './sheet.js';

// All in pixels.
const [NARROWEST, WIDEST, WIDEST_TYPE] = [60, 316, 184];
const PADDING = 24;
const [SORT_ARROW, KEY_BADGE] = [14, 40];

/** The longest text need not be the widest, so the first rows are measured too. */
const SAMPLED_ROWS = 20;
const MEASURED_LENGTH = 100;

type Measure = (text: string) => number;

/** Each fits the heading and the values, within reason. That of the row numbers is first. */
export function columnWidths(sheet: Sheet): number[] {
  const [value, name, type] = [measurer('13px'), measurer('600 13px'), measurer('11px')];
  const widthOf = (column: GridColumn, index: number): number => {
    const title = name(column.name) + SORT_ARROW + (column.key ? KEY_BADGE : 0);
    const subtitle = Math.min(type(describeColumn(column)), WIDEST_TYPE);
    const widest = Math.max(NARROWEST, title, subtitle, ...sampleOf(sheet, index).map(value));
    return Math.ceil(Math.min(widest, WIDEST)) + PADDING;
  };
  return [38 + 8 * Math.max(2, String(sheet.rows.size).length), ...sheet.outline.columns.map(widthOf)];
}

function sampleOf(sheet: Sheet, column: number): string[] {
  const sample: string[] = [];
  let longest = '';
  for (const { values } of sheet.rows.values()) {
    const value = values[column];
    if (typeof value !== 'string') continue;
    if (sample.length < SAMPLED_ROWS) sample.push(value);
    else if (value.length > longest.length) longest = value;
  }
  return [...sample, longest];
}

/** In the grid, every digit is as wide as a zero. */
function measurer(style: string): Measure {
  const context = document.createElement('canvas').getContext('2d');
  if (context) context.font = `${style} ${getComputedStyle(document.body).fontFamily}`;
  return (text) => context?.measureText(text.slice(0, MEASURED_LENGTH).replace(/\d/g, '0')).width ?? 0;
}
