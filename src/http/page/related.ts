import type { Answers, GridReference } from '../protocol.js';
import { refusalOf } from './api.js';
import { valueNodes } from './cells.js';
import { byId, counted, element } from './dom.js';
import type { Page } from './page.js';

/** Shows the rows that the cursor's row refers to, and how many refer to it. */
export async function showRelated({ sheet, view, labels, lookups }: Page): Promise<void> {
  const row = view.lines[view.cursor.line];
  if (row === undefined) return;
  const dialog = byId('related', HTMLDialogElement);
  const closed = new AbortController();
  dialog.onclose = () => closed.abort();

  async function parent({ columns }: GridReference, reference: number): Promise<Node | string> {
    const key = labels.keyOf(row ?? 0, columns);
    if (!key) return 'It refers to no row.';
    const values = await lookups.ask({ kind: 'parent', reference, key }, closed.signal);
    return values ? pairs(values.map(([name, value]) => [name, valueNodes(value)])) : 'Not found.';
  }

  const parents = (sheet.schema?.references ?? []).map((reference, index) => {
    const names = reference.columns.map((column) => sheet.outline.columns[column]?.name).join(', ');
    return { title: `${names} → ${reference.table}`, load: () => parent(reference, index) };
  });
  const load = (): Promise<Node | string> => lookups.ask({ kind: 'referrers', row }, closed.signal).then(counts);
  const sections = [...parents, { title: 'Rows that refer to it', load }].map((section) => ({
    ...section,
    body: element('div', '', 'Looking…'),
  }));

  byId('related-title').textContent = `Related to row ${row}`;
  byId('related-rows').replaceChildren(...sections.flatMap(({ title, body }) => [element('h3', '', title), body]));
  dialog.showModal();
  for (const { body, load } of sections) {
    body.replaceChildren(await load().catch((error) => `Cannot look now: ${refusalOf(error).message}.`));
  }
}

function counts(referrers: Answers['referrers']): Node | string {
  if (referrers.length === 0) return 'No foreign key refers to this row.';
  return pairs(
    referrers.map(({ table, columns, count, more }) => [
      `${table} (${columns.join(', ')})`,
      [count === null ? 'Your role may not read them' : `${more ? 'More than ' : ''}${counted(count, 'row')}`],
    ]),
  );
}

function pairs(entries: readonly (readonly [name: string, value: readonly (Node | string)[]])[]): HTMLElement {
  return element(
    'dl',
    '',
    ...entries.flatMap(([name, value]) => [element('dt', '', name), element('dd', '', ...value)]),
  );
}
