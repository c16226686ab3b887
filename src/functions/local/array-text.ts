import { arrayElement } from '../../sql/quote.js';
import { type ArrayValue, type Dimension, type Scalar, type ScalarType, unsure } from './value.js';

export const MAX_DIMENSIONS = 6;
/** The server is quicker at a longer array. */
export const MAX_ELEMENTS = 256;

const BOUNDS = /\[(-?\d{1,9}):(-?\d{1,9})\]/y;
const SPACE = /[ \t\n\r]*/y;
/** Escapes outside quotes are left to the server, whose rules for them changed in 17. */
const BARE = /[^{}",\\ \t\n\r\v\f]+(?: +[^{}",\\ \t\n\r\v\f]+)*/y;
const QUOTED_RUN = /[^"\\]*/y;

export function parseArray(text: string, element: ScalarType): ArrayValue {
  return new ArrayReader(text, element).read();
}

class ArrayReader {
  private readonly text: string;
  private readonly type: ScalarType;
  private readonly elements: Scalar[] = [];
  private readonly lengths: number[] = [];
  private elementDepth: number | undefined;
  private index = 0;

  constructor(text: string, type: ScalarType) {
    this.text = text;
    this.type = type;
  }

  read(): ArrayValue {
    if (/^ *\{ *\} *$/.test(this.text)) return { dimensions: [], elements: [] };
    const declared = this.bounds();
    this.list(0);
    if (this.index < this.text.length) unsure();
    const dimensions = this.lengths.map((length, depth) => ({ length, lower: declared[depth]?.lower ?? 1 }));
    if (declared.length > 0 && !sameDimensions(declared, dimensions)) unsure();
    return { dimensions, elements: this.elements };
  }

  private bounds(): Dimension[] {
    const dimensions: Dimension[] = [];
    while (this.text[this.index] === '[') {
      const [lower = 0, upper = 0] = this.take(BOUNDS).slice(1, -1).split(':').map(Number);
      dimensions.push({ length: upper - lower + 1, lower });
    }
    if (dimensions.length > 0 && !this.accept('=')) unsure();
    return dimensions;
  }

  private list(depth: number): void {
    if (depth === MAX_DIMENSIONS || !this.accept('{')) unsure();
    let length = 0;
    do {
      if (this.text[this.index] === '{') this.list(depth + 1);
      else this.element(depth);
      length++;
    } while (this.accept(','));
    this.lengths[depth] ??= length;
    if (this.lengths[depth] !== length || !this.accept('}')) unsure();
  }

  private element(depth: number): void {
    this.elementDepth ??= depth;
    if (depth !== this.elementDepth || this.elements.length === MAX_ELEMENTS) unsure();
    if (this.text[this.index] === '"') {
      this.elements.push(this.type.parse(this.quoted()));
    } else {
      const word = this.take(BARE);
      this.elements.push(isNullWord(word) ? null : this.type.parse(word));
    }
  }

  private quoted(): string {
    this.index++;
    let value = this.take(QUOTED_RUN);
    while (this.text[this.index] === '\\') {
      value += this.text[this.index + 1] ?? unsure();
      this.index += 2;
      value += this.take(QUOTED_RUN);
    }
    return this.text[this.index++] === '"' ? value : unsure();
  }

  /** Takes a punctuation mark and the space around it. */
  private accept(mark: string): boolean {
    this.skipSpace();
    if (this.text[this.index] !== mark) return false;
    this.index++;
    this.skipSpace();
    return true;
  }

  private skipSpace(): void {
    if (this.text.charCodeAt(this.index) <= 0x20) this.take(SPACE);
  }

  private take(pattern: RegExp): string {
    const start = this.index;
    pattern.lastIndex = start;
    this.index = pattern.test(this.text) ? pattern.lastIndex : unsure();
    return this.text.slice(start, this.index);
  }
}

export function sameDimensions(a: readonly Dimension[], b: readonly Dimension[]): boolean {
  return a.length === b.length && a.every(({ length, lower }, at) => length === b[at]?.length && lower === b[at].lower);
}

function isNullWord(word: string): boolean {
  return word.length === 4 && /^null$/i.test(word);
}

export function printArray({ dimensions, elements }: ArrayValue): string {
  const bounds = dimensions.some(({ lower }) => lower !== 1)
    ? `${dimensions.map(({ length, lower }) => `[${lower}:${lower + length - 1}]`).join('')}=`
    : '';
  const depth = Math.max(dimensions.length, 1);
  const parts = elements.map(
    (element, index) => (index > 0 ? separator(index, dimensions) : '') + arrayElement(element),
  );
  return bounds + '{'.repeat(depth) + parts.join('') + '}'.repeat(depth);
}

/** What stands before an element: a comma, inside the braces of each inner dimension that ends there. */
function separator(index: number, dimensions: readonly Dimension[]): string {
  let text = ',';
  for (let depth = dimensions.length - 1, stride = 1; depth > 0; depth--) {
    stride *= dimensions[depth]?.length ?? 1;
    if (index % stride === 0) text = `}${text}{`;
  }
  return text;
}
