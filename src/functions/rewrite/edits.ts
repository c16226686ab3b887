import { firstIndex, Sql } from '../../sql/text.js';
import { repeat, type Work } from '../../sql/work.js';

export interface Range {
  readonly start: number;
  readonly end: number;
}

/** What an edit sees of the statement: its text, with the edits inside that edit made. */
export interface Renderer {
  text(range: Range): Sql;
  /** The text that an inner edit replaces. */
  beneath(edit: Edit): Sql;
}

/** Edits may nest, since each renders whatever it keeps of its own range. */
export interface Edit extends Range {
  render(renderer: Renderer): Sql | string;
}

/** An edit that keeps its range, with the other edits in it, and writes something around it. */
export function wrapping({ start, end }: Range, wrap: (text: Sql) => Sql): Edit {
  return { start, end, render: (renderer) => wrap(renderer.text({ start, end })) };
}

/**
 * Renders each edit once, the inner ones first. It tells `made` the length of each result, and how much all of them
 * have added so far. Of edits that cover the very same range, the first is the outer one.
 */
export function* applyEdits(
  source: Sql,
  edits: readonly Edit[],
  made: (length: number, growth: number) => void,
): Work<Sql> {
  const outerFirst = edits.toSorted((a, b) => a.start - b.start || b.end - a.end);
  const indexes = new Map<Edit, number>();
  yield* repeat(outerFirst.length, (index) => indexes.set(outerFirst[index] as Edit, index));
  const firstFrom = (position: number): number => firstIndex(outerFirst, (edit) => edit.start >= position);
  const beneath = (edit: Edit): Sql => textWithin(indexes.get(edit) ?? -1, edit);
  const rendered = new Array<Sql | undefined>(outerFirst.length).fill(undefined);

  function render(index: number): Sql {
    let text = rendered[index];
    if (text) return text;
    text = Sql.from((outerFirst[index] as Edit).render({ text: (range) => textWithin(index, range), beneath }));
    rendered[index] = text;
    return text;
  }

  function textWithin(outer: number, { start, end }: Range): Sql {
    const replacements = [];
    let index = Math.max(outer + 1, firstFrom(start));
    for (let edit = outerFirst[index]; edit && edit.start < end; edit = outerFirst[index]) {
      const fits = edit.end <= end;
      if (fits) replacements.push({ start: edit.start - start, end: edit.end - start, text: render(index) });
      index = fits ? firstFrom(edit.end) : index + 1;
    }
    return source.slice(start, end).splice(replacements);
  }

  // What lies past an edit's end has been made, and is not part of it.
  const growthFrom = new Float64Array(outerFirst.length + 1);
  for (let index = outerFirst.length - 1; index >= 0; index--) {
    const [{ start, end }, { length }] = [outerFirst[index] as Edit, render(index).text];
    const growth = length - (end - start) + (growthFrom[firstFrom(end)] ?? 0);
    growthFrom[index] = growth;
    made(length, growth);
    yield;
  }
  return textWithin(-1, { start: 0, end: source.text.length });
}
