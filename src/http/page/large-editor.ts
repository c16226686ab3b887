import { applyEdits, format } from 'jsonc-parser';
import type { GridColumn } from '../protocol.js';
import { showElements } from './array-editor.js';
import { byId, counted, element } from './dom.js';

const dialog = byId('large-editor', HTMLDialogElement);
const area = byId('large-text', HTMLTextAreaElement);

/** Longer values do not open in their cell. */
const LONGEST_IN_PLACE = 120;

export function prefersLargeEditor(column: GridColumn, text: string): boolean {
  return isJson(column) || column.kind === 'array' || text.length > LONGEST_IN_PLACE || /[\r\n]/.test(text);
}

function isJson({ kind }: GridColumn): boolean {
  return kind === 'json' || kind === 'jsonb';
}

interface LargeEdit {
  readonly row: number;
  readonly column: GridColumn;
  readonly text: string;
  /** Whether the user has already typed into `text`. */
  readonly touched: boolean;
  readonly whyReadOnly: string | undefined;
  /** The labels of an array's enum. */
  readonly choices: readonly string[];
}

/** Opens a dialog. Resolves with the new text, or with undefined if it was cancelled or left as it was. */
export function editLarge({
  row,
  column,
  text,
  touched,
  whyReadOnly,
  choices,
}: LargeEdit): Promise<string | undefined> {
  // jsonb keeps no white space, so laying it out changes nothing.
  area.value = column.kind === 'jsonb' && !touched ? laidOut(text) : text;
  area.readOnly = whyReadOnly !== undefined;
  const opened = area.value;
  let edited = touched;

  const where = element('span', 'muted', ` ${column.type} · row ${row}`);
  byId('large-title').replaceChildren(column.name, where);
  byId('large-format').hidden = !isJson(column) || area.readOnly;
  byId('large-stage').hidden = area.readOnly;

  function describe(): void {
    const problem = isJson(column) && area.value !== '' ? jsonProblem(area.value) : undefined;
    const note = byId('large-note');
    note.textContent = whyReadOnly
      ? `Read-only: ${whyReadOnly}`
      : (problem ?? counted(area.value.split('\n').length, 'line'));
    note.classList.toggle('problem', problem !== undefined);
  }

  function onInput(): void {
    edited = touched || area.value !== opened || opened === '';
    describe();
  }

  function listElements(): boolean {
    const onChange = (literal: string): void => {
      area.value = literal;
      onInput();
    };
    const listed = column.kind === 'array' && !area.readOnly && showElements({ text: area.value, choices, onChange });
    byId('array').hidden = !listed;
    return listed;
  }

  return new Promise((resolve) => {
    function finish(result: string | undefined): void {
      dialog.close();
      resolve(result);
    }

    const stage = (): void => finish(edited ? area.value : undefined);
    area.oninput = () => {
      onInput();
      listElements();
    };
    byId('large-format').onclick = () => {
      area.value = laidOut(area.value);
      onInput();
    };
    byId('large-stage').onclick = stage;
    byId('large-cancel').onclick = () => finish(undefined);
    dialog.oncancel = () => resolve(undefined);
    dialog.onkeydown = (event) => {
      if (event.key !== 'Enter' || !(event.ctrlKey || event.metaKey)) return;
      event.preventDefault();
      stage();
    };
    describe();
    const listed = listElements();
    dialog.showModal();
    (listed ? (dialog.querySelector('input') ?? byId('add-element')) : area).focus();
  });
}

/** Moves only white space: parsing and printing would round long numbers. */
function laidOut(json: string): string {
  if (jsonProblem(json)) return json;
  return applyEdits(json, format(json, undefined, { insertSpaces: true, tabSize: 2, eol: '\n' }));
}

function jsonProblem(json: string): string | undefined {
  try {
    JSON.parse(json);
    return undefined;
  } catch (error) {
    return error instanceof SyntaxError ? error.message : String(error);
  }
}
