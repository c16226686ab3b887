import { arrayLiteral } from '../../sql/quote.js';
import { arrayElements } from './array-text.js';
import { button, byId, chord, element } from './dom.js';

const MOST_ELEMENTS = 500;
const LONGEST_TEXT = 100_000;

interface ArrayEdit {
  readonly text: string;
  /** The labels of the elements' enum. */
  readonly choices: readonly string[];
  onChange(text: string): void;
}

/** Lists an array's elements, each in a box of its own. Returns false if the text has to be edited as text. */
export function showElements({ text, choices, onChange }: ArrayEdit): boolean {
  const parsed = text === '' ? [] : text.length > LONGEST_TEXT ? undefined : arrayElements(text);
  // A box of one line would drop a line break.
  if (!parsed || parsed.length > MOST_ELEMENTS || parsed.some((value) => /[\r\n]/.test(value ?? ''))) return false;
  const elements = parsed;
  const list = byId('elements');

  function splice(index: number, removed: number, added: readonly (string | null)[], focused: number): void {
    elements.splice(index, removed, ...added);
    draw();
    onChange(arrayLiteral(elements));
    (list.querySelectorAll('input')[Math.min(focused, elements.length - 1)] ?? byId('add-element')).focus();
  }

  function move(index: number, step: 1 | -1): void {
    const first = Math.min(index, index + step);
    if (first < 0 || first + 1 >= elements.length) return;
    splice(first, 2, elements.slice(first, first + 2).reverse(), index + step);
  }

  function item(value: string | null, index: number): HTMLElement {
    const name = `element ${index + 1}`;
    const input = Object.assign(element('input', ''), { value: value ?? '', ariaLabel: name, spellcheck: false });
    input.placeholder = value === null ? 'NULL' : 'empty';
    input.setAttribute('list', 'element-choices');
    input.oninput = () => {
      elements[index] = input.value;
      input.placeholder = 'empty';
      onChange(arrayLiteral(elements));
    };
    const keys: Readonly<Record<string, () => void>> = {
      Enter: () => splice(index + 1, 0, [''], index + 1),
      'Alt+ArrowUp': () => move(index, -1),
      'Alt+ArrowDown': () => move(index, 1),
    };
    input.onkeydown = (event) => {
      const action = event.isComposing ? undefined : keys[chord(event)];
      if (action) event.preventDefault();
      action?.();
    };
    const setNull = button(() => splice(index, 1, [null], index), 'quiet', 'NULL');
    const remove = button(() => splice(index, 1, [], index), 'quiet', 'Remove');
    setNull.ariaLabel = `Set ${name} to NULL`;
    remove.ariaLabel = `Remove ${name}`;
    return element('li', '', input, setNull, remove);
  }

  function draw(): void {
    list.replaceChildren(...elements.map(item));
  }

  byId('element-choices').replaceChildren(...choices.map((label) => new Option(label, label)));
  byId('add-element').onclick = () => splice(elements.length, 0, [''], elements.length);
  draw();
  return true;
}
