import { type CellValue, USE_DEFAULT } from '../protocol.js';
import { element } from './dom.js';
import type { CellId, Sheet } from './sheet.js';

/** More than any column is wide. A value can be megabytes long. */
const SHOWN_LENGTH = 400;
/** Characters that would not be seen, or would reorder the text around them. */
const HIDDEN = /(\r\n|[\p{Cc}\u200b\u202a-\u202e\u2066-\u2069\ufeff]|^ +| +$)/u;
const SIGNS: Readonly<Record<string, string>> = { '\r\n': '↵', '\n': '↵', '\r': '↵', '\t': '→' };

/** A value on one line. NULL, DEFAULT and the empty string are badges, so no text can be taken for them. */
export function valueNodes(value: CellValue): (Node | string)[] {
  if (value === null) return [element('span', 'badge null', 'NULL')];
  if (value === USE_DEFAULT) return [element('span', 'badge default', 'DEFAULT')];
  if (value === '') return [element('span', 'badge empty', 'empty')];
  return clipped(value)
    .split(HIDDEN)
    .map((part, index) => (index % 2 === 0 ? part : element('span', 'sign', SIGNS[part] ?? '·'.repeat(part.length))));
}

/** A value as a sentence would quote it. */
export function valueText(value: CellValue): string {
  if (typeof value === 'string') return `'${clipped(value)}'`;
  return value === null ? 'NULL' : 'DEFAULT';
}

function clipped(text: string): string {
  return text.length > SHOWN_LENGTH ? `${text.slice(0, SHOWN_LENGTH)}…` : text;
}

export function paintCell(target: HTMLElement, sheet: Sheet, cell: CellId): void {
  const { fault } = sheet;
  const oldValue = sheet.oldValue(cell);
  const readOnly = sheet.whyUnwritable(cell);
  const invalid = sheet.isUnsent(cell) || (fault?.row === cell.row && fault.column === cell.column);

  target.replaceChildren(...valueNodes(sheet.value(cell)));
  target.classList.toggle('changed', oldValue !== undefined);
  target.ariaReadOnly = readOnly ? 'true' : null;
  target.ariaInvalid = invalid ? 'true' : null;
  if (readOnly) target.title = `Read-only: ${readOnly}`;
  else if (oldValue !== undefined) target.title = `Was ${valueText(oldValue)}`;
  else target.removeAttribute('title');
}
