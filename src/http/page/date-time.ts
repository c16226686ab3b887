/** The text of a date or a time, cut so that one part can change while the others stay exactly as they are. */
export interface DateTime {
  /** As it was written, which is ISO only under that DateStyle. */
  readonly date: string;
  /** Hours, minutes and seconds. */
  readonly time: string;
  /** The fraction of a second, the zone and the era. */
  readonly rest: string;
}

const TIME = /^(.*?)[ T]?(\d\d?:\d\d(?::\d\d)?)(.*)$/s;
/** DateStyle Postgres puts the year after the time. */
const LATE_YEAR = /^(\.\d+)?( \d{4,})(.*)$/s;

export function splitDateTime(text: string): DateTime {
  const [, date, time, rest = ''] = TIME.exec(text) ?? [];
  if (date === undefined || time === undefined) {
    // A word such as "infinity" has nothing to keep.
    const era = text.endsWith(' BC') ? ' BC' : '';
    return { date: /\d/.test(text) ? text.slice(0, text.length - era.length) : '', time: '', rest: era };
  }
  const [, fraction = '', year, zone] = LATE_YEAR.exec(rest) ?? [];
  return year ? { date: date + year, time, rest: fraction + zone } : { date, time, rest };
}

export function joinDateTime({ date, time, rest }: DateTime): string {
  return [date, time].filter(Boolean).join(' ') + rest;
}
