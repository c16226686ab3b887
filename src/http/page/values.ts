import type { CellValue, GridColumn } from '../protocol.js';

const TRUE = /^\s*(t|tr|tru|true|y|ye|yes|on|1)\s*$/i;
const FALSE = /^\s*(f|fa|fal|fals|false|n|no|of|off|0)\s*$/i;

/** What an editor opens with. */
export function textOf(value: CellValue): string {
  return typeof value === 'string' ? value : '';
}

/** As the server reads a boolean. */
export function truthOf(value: CellValue): boolean | undefined {
  const text = textOf(value);
  return TRUE.test(text) ? true : FALSE.test(text) ? false : undefined;
}

/** What a cell shows, and so what a search looks in. */
export function shownText(value: string, column: GridColumn | undefined): string {
  return column?.kind === 'boolean' ? String(truthOf(value) ?? value) : value;
}
