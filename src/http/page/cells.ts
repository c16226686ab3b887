import { type CellValue, type GridColumn, USE_DEFAULT } from '../protocol.js';
import type { Checks } from './checks.js';
import { element } from './dom.js';
import type { Labels } from './labels.js';
import type { CellId, Sheet } from './sheet.js';
import { truthOf } from './values.js';

/** More than any column is wide. A value can be megabytes long. */
const SHOWN_LENGTH = 400;
/** Characters that would not be seen, or would reorder the text around them. */
const HIDDEN = /(\r\n|[\p{Cc}\u200b\u202a-\u202e\u2066-\u2069\ufeff]|^ +| +$)/u;
const SIGNS: Readonly<Record<string, string>> = { '\r\n': '↵', '\n': '↵', '\r': '↵', '\t': '→' };

/** All that is known of the cells. */
export interface CellFacts {
  readonly sheet: Sheet;
  readonly checks: Checks;
  readonly labels: Labels;
}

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

export function labelNodes(label: string | null | undefined): Node[] {
  if (label === null) return [element('span', 'label missing', 'not found')];
  return label ? [element('span', 'label', ...valueNodes(label))] : [];
}

/** What stands under a column's name. */
export function describeColumn({ type, readOnly, notNull }: GridColumn): string {
  return [readOnly && 'read-only', type, notNull && 'not null'].filter(Boolean).join(' · ');
}

export function nameNodes({ name, key }: GridColumn): (Node | string)[] {
  return key ? [name, ' ', element('span', 'badge key', 'KEY')] : [name];
}

function clipped(text: string): string {
  return text.length > SHOWN_LENGTH ? `${text.slice(0, SHOWN_LENGTH)}…` : text;
}

interface Painted {
  readonly value: CellValue;
  readonly label: string | null | undefined;
  readonly kind: GridColumn['kind'] | undefined;
  readonly marks: readonly unknown[];
}

/** Most of a cell stays the same when it is given another row, or when a label or a verdict arrives. */
const painted = new WeakMap<HTMLElement, Painted>();

/** Changing a text node costs the browser far less than replacing it. */
function showNodes(target: HTMLElement, nodes: readonly (Node | string)[]): void {
  const [text] = nodes;
  const { firstChild, lastChild } = target;
  if (typeof text === 'string' && nodes.length === 1 && firstChild instanceof Text && firstChild === lastChild)
    firstChild.data = text;
  else target.replaceChildren(...nodes);
}

export function paintCell(target: HTMLElement, { sheet, checks, labels }: CellFacts, cell: CellId): void {
  const { fault } = sheet;
  const value = sheet.value(cell);
  const oldValue = sheet.oldValue(cell);
  const readOnly = sheet.whyUnwritable(cell);
  const mistake = checks.mistake(cell)?.message;
  const label = labels.of(cell);
  const invalid = !!mistake || sheet.isUnsent(cell) || (fault?.row === cell.row && fault.column === cell.column);
  const kind = sheet.referenceOf(cell.column) ? undefined : sheet.outline.columns[cell.column]?.kind;

  const before = painted.get(target);
  const marks = [oldValue, readOnly, mistake, invalid, kind];
  painted.set(target, { value, label, kind, marks });
  if (!before || before.value !== value || before.label !== label || before.kind !== kind) {
    const truth = kind === 'boolean' ? truthOf(value) : undefined;
    if (truth === undefined) showNodes(target, [...valueNodes(value), ...labelNodes(label)]);
    else showNodes(target, [element('span', truth ? 'toggle on' : 'toggle'), String(truth)]);
  }
  if (before?.marks.every((mark, index) => mark === marks[index])) return;
  target.classList.toggle('numeric', kind === 'number');
  target.classList.toggle('changed', oldValue !== undefined);
  target.ariaReadOnly = readOnly ? 'true' : null;
  target.ariaInvalid = invalid ? 'true' : null;
  if (mistake) target.title = mistake;
  else if (readOnly) target.title = `Read-only: ${readOnly}`;
  else if (oldValue !== undefined) target.title = `Was ${valueText(oldValue)}`;
  else target.removeAttribute('title');
}
