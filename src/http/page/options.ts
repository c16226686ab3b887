import type { CellChange } from '../protocol.js';
import { refusalOf } from './api.js';
import { type Lookups, sleep } from './lookups.js';
import type { CellId, Reference, Sheet } from './sheet.js';
import { truthOf } from './values.js';

/** A search waits this long for the next key. */
const TYPING_PAUSE_MS = 120;
const MOST_CHOICES = 200;

export interface Option {
  readonly text: string;
  readonly label?: string;
  /** One cell, or each column of a foreign key. */
  readonly changes: readonly CellChange[];
}

export interface Options {
  readonly options: readonly Option[];
  /** The one that Enter takes unless the user moves, or -1 for the text as it is typed. */
  readonly active: number;
  readonly note: string;
}

/** The labels of an enum, or true and false. `typed` is undefined until the user types. */
export function fixedOptions(sheet: Sheet, cell: CellId, typed: string | undefined): Options | undefined {
  const option = (text: string, value: string): Option => ({ text, changes: [[cell.row, cell.column, value]] });
  const kind = sheet.outline.columns[cell.column]?.kind;
  const current = typed ?? sheet.value(cell);
  if (kind === 'boolean') {
    const active = ['true', 'false'].indexOf(String(truthOf(current)));
    return { options: [option('true', 't'), option('false', 'f')], active, note: '' };
  }

  const labels = kind === 'enum' ? sheet.schema?.choices[cell.column] : undefined;
  if (!labels) return undefined;
  const sought = typed?.toLowerCase() ?? '';
  const matching = labels.filter((label) => label.toLowerCase().includes(sought));
  const listed = (matching.length > 0 ? matching : labels).slice(0, MOST_CHOICES);
  const exact = labels.some((label) => label === current);
  const active = listed.findIndex((label) =>
    exact ? label === current : sought !== '' && label.toLowerCase().startsWith(sought),
  );
  const note = matching.length > 0 ? '' : 'No label has this text.';
  return { options: listed.map((label) => option(label, label)), active, note };
}

/** The rows of the parent table that hold the text. */
export async function parentOptions(
  lookups: Lookups,
  { index: reference, table, columns }: Reference,
  row: number,
  text: string,
  signal: AbortSignal,
): Promise<Options> {
  try {
    if (text !== '') await sleep(TYPING_PAUSE_MS);
    signal.throwIfAborted();
    const { rows, more } = await lookups.ask({ kind: 'search', reference, text }, signal);
    const options = rows.map(({ key, label }) => ({
      text: key.join(', '),
      label,
      changes: columns.map((column, part): CellChange => [row, column, key[part] ?? null]),
    }));
    const note = more ? `More in ${table}. Type to search.` : rows.length > 0 ? table : `Not found in ${table}.`;
    return { options, active: -1, note };
  } catch (error) {
    return { options: [], active: -1, note: `Cannot search: ${refusalOf(error).message}. Typing the key works.` };
  }
}
