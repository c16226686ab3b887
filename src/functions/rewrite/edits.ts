import type { Sql } from '../../sql/text.js';

export interface Range {
  readonly start: number;
  readonly end: number;
}

/** Gives a range of the statement, with the edits inside it made. */
export interface Renderer {
  text(range: Range): Sql;
  without(edits: readonly Edit[]): Renderer;
}

/** Edits may nest, since each renders whatever it keeps of its own range. */
export interface Edit extends Range {
  render(renderer: Renderer): Sql | string;
}

/** An edit that keeps its range, with the other edits in it, and writes something around it. */
export function wrapping({ start, end }: Range, wrap: (text: Sql) => Sql): Edit {
  const edit: Edit = { start, end, render: (renderer) => wrap(renderer.without([edit]).text(edit)) };
  return edit;
}

/** Of edits that cover the very same range, the first is the outer one. */
export function rendererOf(source: Sql, edits: readonly Edit[]): Renderer {
  const outerFirst = edits.toSorted((a, b) => a.start - b.start || b.end - a.end);
  const renderer: Renderer = {
    without: (unwanted) =>
      rendererOf(
        source,
        edits.filter((edit) => !unwanted.includes(edit)),
      ),
    text({ start, end }: Range): Sql {
      const replacements = [];
      let covered = start;
      for (const edit of outerFirst) {
        if (edit.start >= end) break;
        if (edit.start < covered || edit.end > end) continue;
        replacements.push({ start: edit.start - start, end: edit.end - start, text: edit.render(renderer) });
        covered = edit.end;
      }
      return source.slice(start, end).splice(replacements);
    },
  };
  return renderer;
}
