import { applyEdits, type Edit, type Node, parseTree } from 'jsonc-parser';
import type { FormatName } from '../../edit/document/format.js';
import { lineAt } from '../text-file.js';

/** The objects of a document that have a `_row`, by that number. */
function rowsOf(document: string): Map<number, Node> {
  const objects = parseTree(document, [], { allowTrailingComma: true })?.children ?? [];
  return new Map(
    objects.flatMap((object) => {
      const number = fieldsOf(object).get('_row')?.value;
      return number ? [[Number(number), object]] : [];
    }),
  );
}

function fieldsOf(object: Node | undefined): Map<string, Node | undefined> {
  return new Map(object?.children?.map(({ children }) => [children?.[0]?.value, children?.[1]]));
}

function written(document: string, node: Node | undefined): string | undefined {
  return node && document.slice(node.offset, node.offset + node.length);
}

/** Only the editor's cursor depends on it, so in CSV and TSV the first line that begins with the number will do. */
export function lineOfRow(document: string, format: FormatName, row: number): number | undefined {
  const offset =
    format === 'json'
      ? rowsOf(document).get(row)?.offset
      : new RegExp(`^"?${row}"?[,;|\\t]`, 'm').exec(document)?.index;
  return offset === undefined ? undefined : lineAt(document, offset);
}

/**
 * Carries what a REFRESH changed into the user's text, and leaves the rest as it was typed.
 * Otherwise its stale cells would count as changes, and undo other people's work.
 * `before` and `after` are the edit, staged changes included, on either side of the REFRESH.
 * A row that is gone is dropped, unless it is among the `touched`: the user may want to insert it.
 */
export function carryOver(typed: string, before: string, after: string, touched: ReadonlySet<number>): string {
  const [rowsBefore, rowsAfter] = [rowsOf(before), rowsOf(after)];
  const edits: Edit[] = [];
  for (const [number, object] of rowsOf(typed)) {
    if (!rowsAfter.has(number) && !touched.has(number)) {
      const comma = /^\s*,?\s*/.exec(typed.slice(object.offset + object.length))?.[0] ?? '';
      edits.push({ offset: object.offset, length: object.length + comma.length, content: '' });
    }
    const stale = fieldsOf(rowsBefore.get(number));
    const fresh = fieldsOf(rowsAfter.get(number));
    for (const [name, value] of fieldsOf(object)) {
      const content = written(after, fresh.get(name));
      if (value && content && content !== written(before, stale.get(name))) {
        edits.push({ offset: value.offset, length: value.length, content });
      }
    }
  }
  return applyEdits(typed, edits);
}
