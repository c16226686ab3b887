/** A stretch of an `Sql` that was copied from the user's text, where it began at `origin`. */
interface Span {
  readonly start: number;
  readonly end: number;
  readonly origin: number;
}

export interface Replacement {
  readonly start: number;
  readonly end: number;
  readonly text: Sql | string;
}

/**
 * SQL text that remembers which parts the user wrote, and where. However it is cut and spliced,
 * an error in it can still point into the text that the user sent. All offsets are string indexes.
 */
export class Sql {
  readonly text: string;
  /** In the order of the text. */
  private readonly spans: readonly Span[];

  private constructor(text: string, spans: readonly Span[]) {
    this.text = text;
    this.spans = spans;
  }

  static fromUser(text: string): Sql {
    return new Sql(text, [{ start: 0, end: text.length, origin: 0 }]);
  }

  /** A plain string is taken as SQL that the proxy wrote. */
  static from(part: Sql | string): Sql {
    return typeof part === 'string' ? new Sql(part, []) : part;
  }

  static join(parts: readonly (Sql | string)[], separator = ''): Sql {
    let text = '';
    const spans: Span[] = [];
    parts.forEach((part, index) => {
      if (index > 0) text += separator;
      for (const { start, end, origin } of typeof part === 'string' ? [] : part.spans) {
        spans.push({ start: start + text.length, end: end + text.length, origin });
      }
      text += typeof part === 'string' ? part : part.text;
    });
    return new Sql(text, spans);
  }

  slice(start: number, end: number = this.text.length): Sql {
    const spans: Span[] = [];
    for (let index = this.firstSpanReaching(start); index < this.spans.length; index++) {
      const span = this.spans[index] as Span;
      if (span.start > end) break;
      const from = Math.max(span.start, start);
      const to = Math.min(span.end, end);
      if (from <= to) spans.push({ start: from - start, end: to - start, origin: span.origin + from - span.start });
    }
    return new Sql(this.text.slice(start, end), spans);
  }

  /** Applies replacements that do not overlap, given in any order. With none, returns this same object. */
  splice(replacements: readonly Replacement[]): Sql {
    if (replacements.length === 0) return this;
    const parts: (Sql | string)[] = [];
    let copied = 0;
    for (const { start, end, text } of replacements.toSorted((a, b) => a.start - b.start || a.end - b.end)) {
      parts.push(this.slice(copied, start), text);
      copied = end;
    }
    return Sql.join([...parts, this.slice(copied)]);
  }

  /** Other text of the same length, each character with the origin of the one in its place. */
  withText(text: string): Sql {
    return text === this.text ? this : new Sql(text, this.spans);
  }

  /** Whether the user wrote all of it. */
  get isVerbatim(): boolean {
    return this.spans.reduce((length, { start, end }) => length + end - start, 0) === this.text.length;
  }

  /** The origin of a position as the server gives it, counting characters from 1. */
  originOfPosition(position: number): number | undefined {
    return this.origin(indexOfCharacter(this.text, position - 1));
  }

  /** Where `index` lies in the user's text, or undefined if it lies in text that the proxy wrote. */
  origin(index: number): number | undefined {
    const next = this.firstSpanReaching(index + 1);
    const span = [this.spans[next], this.spans[next - 1]].find(
      (near) => near && near.start <= index && index <= near.end,
    );
    return span && span.origin + index - span.start;
  }

  private firstSpanReaching(index: number): number {
    return firstIndex(this.spans, ({ end }) => end >= index);
  }
}

/** A binary search, for a test that holds from some item on. Gives the length if it holds for none. */
export function firstIndex<Item>(items: readonly Item[], test: (item: Item) => boolean): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (test(items[middle] as Item)) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** Joins pieces of SQL. Nothing is quoted here: pass names and values through `quote.ts` first. */
export function sql(strings: readonly string[], ...parts: readonly (Sql | string)[]): Sql {
  const pieces: (Sql | string)[] = [];
  for (const [index, string] of strings.entries()) pieces.push(string, parts[index] ?? '');
  return Sql.join(pieces);
}

/** The server counts characters, where JavaScript counts UTF-16 units. */
export function indexOfCharacter(text: string, characters: number): number {
  let index = 0;
  for (let seen = 0; seen < characters && index < text.length; seen++) {
    index += (text.codePointAt(index) ?? 0) > 0xffff ? 2 : 1;
  }
  return index;
}

export function countCharacters(text: string): number {
  let count = text.length;
  for (let index = 0; index < text.length; index++) {
    if ((text.charCodeAt(index) & 0xfc00) === 0xdc00) count--;
  }
  return count;
}
