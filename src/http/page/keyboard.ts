import { USE_DEFAULT } from '../protocol.js';
import { copy, paste } from './clipboard.js';
import { chord } from './dom.js';
import type { Page } from './page.js';
import type { Place } from './view.js';

const WIDTH_STEP = 40;

type Bindings = Readonly<Record<string, () => void>>;

/** Gives the grid the keys of a spreadsheet. Any other key is left to the textarea, which starts the editing. */
export function bindKeyboard(page: Page): void {
  const { sheet, view, table, editor, staging, picker } = page;
  /** Where a run of Tabs began. Enter goes back to that column. */
  let tabbedFrom: number | undefined;
  let escaped = false;

  function go(place: Place): void {
    editor.commit();
    tabbedFrom = undefined;
    view.select(place);
    table.reveal(view.cursor);
  }

  function tab(step: 1 | -1): void {
    const { cursor, last } = view;
    const from = tabbedFrom ?? cursor.column;
    const width = last.column + 1;
    const index = Math.max(0, Math.min(cursor.line * width + cursor.column + step, last.line * width + last.column));
    go({ line: Math.floor(index / width), column: index % width });
    if (view.cursor.line === cursor.line) tabbedFrom = from;
  }

  function enter(step: 1 | -1): void {
    go({ line: view.cursor.line + step, column: tabbedFrom ?? view.cursor.column });
  }

  /** Each moves the cursor, or with Shift the far corner of the selection. */
  function movement(key: string, down: number, across: number): Bindings {
    const from = ({ line, column }: Place): Place => ({ line: line + down, column: column + across });
    const shifted = key.replace(/^(Ctrl\+)?/, '$1Shift+');
    return {
      [key]: () => go(from(view.cursor)),
      [shifted]: () => {
        editor.commit();
        view.select(view.cursor, from(view.corner));
        table.reveal(view.corner);
      },
    };
  }

  const tabs: Bindings = { Tab: () => tab(1), 'Shift+Tab': () => tab(-1) };
  const arrows: Bindings = {
    ...movement('ArrowUp', -1, 0),
    ...movement('ArrowDown', 1, 0),
    ...movement('ArrowLeft', 0, -1),
    ...movement('ArrowRight', 0, 1),
  };
  const editing: Bindings = {
    ...tabs,
    Enter: () => enter(1),
    'Shift+Enter': () => enter(-1),
    'Alt+Enter': () => editor.breakLine(),
    'Ctrl+Enter': () => void editor.openLarge(),
    Escape: () => editor.cancel(),
  };
  const idle = (): Bindings => ({
    ...(escaped ? {} : tabs),
    ...arrows,
    ...movement('Ctrl+ArrowUp', -Infinity, 0),
    ...movement('Ctrl+ArrowDown', Infinity, 0),
    ...movement('Ctrl+ArrowLeft', 0, -Infinity),
    ...movement('Ctrl+ArrowRight', 0, Infinity),
    ...movement('Home', 0, -Infinity),
    ...movement('End', 0, Infinity),
    ...movement('Ctrl+Home', -Infinity, -Infinity),
    ...movement('Ctrl+End', Infinity, Infinity),
    ...movement('PageUp', -table.linesInSight, 0),
    ...movement('PageDown', table.linesInSight, 0),
    'Shift+Space': () => view.select({ ...view.cursor, column: 0 }, { ...view.corner, column: Infinity }),
    'Ctrl+Space': () => view.select({ ...view.cursor, line: 0 }, { ...view.corner, line: Infinity }),
    'Ctrl+A': () => view.select({ line: 0, column: 0 }, view.last),
    ...(sheet.outline.columns[view.cursor.column]?.kind === 'boolean' ? { Space: () => staging.toggle() } : {}),
    'Alt+S': () => void page.sort(view.cursor.column),
    'Alt+ArrowDown': () => editor.open(),
    'Alt+Shift+ArrowLeft': () => table.widen(view.cursor.column, -WIDTH_STEP),
    'Alt+Shift+ArrowRight': () => table.widen(view.cursor.column, WIDTH_STEP),
    Escape: () => view.select(view.cursor),
    Enter: () => editor.open(),
    F2: () => editor.open(),
    'Shift+Enter': () => enter(-1),
    'Alt+Enter': () => editor.open(),
    'Ctrl+Enter': () => void editor.openLarge(),
    Backspace: () => editor.openCleared(),
    Delete: () => staging.fill(null),
    'Ctrl+Delete': () => staging.fill(USE_DEFAULT),
    'Ctrl+Shift+Backspace': () => void staging.changeRows('delete'),
    'Ctrl+I': () => page.addRow(),
    'Ctrl+Z': () => {
      const [row, column] = staging.takeBack() ?? [];
      if (row !== undefined) page.showCell(row, column);
    },
  });
  const modes: Readonly<Record<typeof editor.mode, () => Bindings>> = {
    idle,
    editing: () => editing,
    overtyping: () => ({ ...editing, ...arrows }),
    held: () => ({ Enter: () => {}, Tab: () => {} }),
  };

  editor.input.addEventListener('keydown', (event) => {
    if (event.isComposing || event.key === 'Shift') return;
    const action = picker.takes(chord(event)) ? () => {} : modes[editor.mode]()[chord(event)];
    escaped = editor.mode === 'idle' && event.key === 'Escape';
    if (!action) return;
    event.preventDefault();
    action();
  });
  table.element.addEventListener('mousedown', () => {
    tabbedFrom = undefined;
  });

  for (const type of ['copy', 'cut', 'paste'] as const) {
    editor.input.addEventListener(type, (event) => {
      if (editor.mode !== 'idle' || !event.clipboardData) return;
      event.preventDefault();
      if (type === 'paste') paste(event.clipboardData, sheet, view, staging);
      else copy(event.clipboardData, sheet, view);
      if (type === 'cut') staging.fill(null);
    });
  }
}
