import type { Page } from './page.js';

/** A click moves the cursor, a drag or Shift selects, and a row's number stands for the whole row. */
export function bindMouse(page: Page): void {
  const { view, table, editor, staging } = page;
  let dragging: 'cells' | 'rows' | undefined;
  /** The switch is painted anew when it is clicked, so a double click no longer finds it. */
  let toggled = false;
  let reached: EventTarget | null = null;

  table.element.addEventListener('mousedown', (event) => {
    const place = table.placeOf(event.target);
    // The focus stays in the textarea, even for a click on a heading or a scroll bar.
    event.preventDefault();
    page.focus();
    if (event.target !== table.element) editor.commit();
    if (!place || event.button !== 0) return;
    dragging = place.column < 0 ? 'rows' : 'cells';
    reached = event.target;
    const cursor = event.shiftKey ? view.cursor : place;
    if (dragging === 'rows') view.select({ ...cursor, column: 0 }, { ...place, column: Infinity });
    else view.select(cursor, place);
    toggled = !event.shiftKey && event.target instanceof Element && event.target.matches('.toggle');
    if (toggled) staging.toggle();
  });

  table.element.addEventListener('mousemove', (event) => {
    const place = dragging && table.placeOf(event.target);
    // A click on a cell that is half out of sight must not scroll, and so become a drag.
    if (!place || event.target === reached) return;
    reached = event.target;
    view.select(view.cursor, dragging === 'rows' ? { ...place, column: Infinity } : place);
    table.reveal({ ...place, column: Math.max(place.column, 0) });
  });

  window.addEventListener('mouseup', () => {
    dragging = undefined;
  });

  table.element.addEventListener('dblclick', (event) => {
    if ((table.placeOf(event.target)?.column ?? -1) >= 0 && !toggled) editor.open();
  });
}
