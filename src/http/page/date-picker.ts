import type { GridColumn } from '../protocol.js';
import { joinDateTime, splitDateTime } from './date-time.js';
import { byId } from './dom.js';

const date = byId('picker-date', HTMLInputElement);
const time = byId('picker-time', HTMLInputElement);

/** Shows the text's date and time, and makes each change to them in the text. Returns the first control. */
export function showDatePicker(kind: GridColumn['kind'], text: string, onPick: (text: string) => void): HTMLElement {
  let parts = splitDateTime(text);
  date.hidden = kind === 'time';
  time.hidden = kind === 'date';
  date.value = /^\d{4,}-\d\d-\d\d$/.test(parts.date) ? parts.date : '';
  time.value = /^\d\d:/.test(parts.time) ? parts.time : '';

  for (const [control, part] of [
    [date, 'date'],
    [time, 'time'],
  ] as const) {
    control.oninput = () => {
      if (control.value === '') return;
      // The control leaves out seconds that are zero, and a fraction after minutes would be read as minutes and seconds.
      parts = { ...parts, [part]: part === 'time' ? control.value.padEnd(8, ':00') : control.value };
      onPick(joinDateTime(parts));
    };
  }
  return date.hidden ? time : date;
}
