/** A date, a time of day or both, as a spreadsheet may have written them. */
export interface Moment {
  /** Each way in which the date can be read, as `year-month-day`. The year may have only two digits. */
  readonly dates: readonly string[];
  readonly time: Time | undefined;
}

interface Time {
  readonly text: string;
  readonly seconds: number;
  /** The smallest step that it shows, in seconds. */
  readonly step: number;
  /** In minutes. */
  readonly zone: number | undefined;
}

const LONGEST = 64;
const TIME = /(?:^|[\sT]|,\s*)((\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*([ap]m)?\s*(z|[+-]\d\d(?::?\d\d)?)?)$/i;
const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];

export function readMoment(text: string): Moment | undefined {
  const match = text.length <= LONGEST ? TIME.exec(text) : null;
  const date = text.slice(0, match?.index).trim();
  const dates = date.length <= LONGEST ? readDate(date) : [];
  return dates.length > 0 || (match && !date) ? { dates, time: match ? timeOf(match) : undefined } : undefined;
}

const DAY_MS = 86_400_000;
const FIRST_DAY = Date.UTC(1899, 11, 30);

/** A date that has lost its format, and shows as the days since a spreadsheet's first. */
export function readDayCount(text: string): Moment | undefined {
  if (!/^\d{5}([.,]\d+)?$/.test(text)) return undefined;
  const seconds = Math.round((Number(text.replace(',', '.')) * DAY_MS) / 1000);
  return readMoment(new Date(FIRST_DAY + seconds * 1000).toISOString().slice(0, 19));
}

function timeOf([, text = '', hour, minute, second, fraction = '', half, zone]: RegExpExecArray): Time {
  const hours = half ? (Number(hour) % 12) + (half.toLowerCase() === 'pm' ? 12 : 0) : Number(hour);
  const [, sign = '+', zoneHours = 0, zoneMinutes = 0] = /([+-])(\d\d):?(\d\d)?/.exec(zone ?? '') ?? [];
  return {
    text: text.replace(',', '.'),
    seconds: hours * 3600 + Number(minute) * 60 + Number(`${second ?? 0}.${fraction}0`),
    step: second === undefined ? 60 : 10 ** -fraction.length,
    zone: zone ? Number(`${sign}1`) * (Number(zoneHours) * 60 + Number(zoneMinutes)) : undefined,
  };
}

function readDate(text: string): string[] {
  const parts = text.toLowerCase().split(/[-/.,\s]+/);
  const [first = '', second = '', third = ''] = parts;
  if (parts.length !== 3) return [];
  const orders = [];
  if (/^\d{4}$/.test(first)) orders.push([first, second, third]);
  else {
    orders.push([third, second, first]);
    // Nobody puts the month first between points.
    if (!/^\d+\.\s?\d+\./.test(text)) orders.push([third, first, second]);
  }
  const dates = orders.flatMap(([year = '', month = '', day = '']) => {
    const number = /^\d\d?$/.test(month) ? Number(month) : MONTHS.indexOf(month.slice(0, 3)) + 1;
    const valid = /^(\d\d){1,2}$/.test(year) && number >= 1 && number <= 12 && /^(0?[1-9]|[12]\d|3[01])$/.test(day);
    return valid ? `${year}-${String(number).padStart(2, '0')}-${day.padStart(2, '0')}` : [];
  });
  return [...new Set(dates)];
}

/** Whether `now` can be `old` in another spelling, perhaps with its century, its seconds or its zone left off. */
export function sameMoment(old: Moment, now: Moment): boolean {
  const [date, rival] = old.dates;
  if (rival || (date ? !now.dates.some((reading) => date.endsWith(reading)) : now.dates.length > 0)) return false;
  if (!old.time || !now.time) return !(old.time ?? now.time)?.seconds;
  if (now.time.zone !== undefined && now.time.zone !== old.time.zone) return false;
  // In microseconds, since the steps are not exact in binary.
  const lost = Math.round((old.time.seconds - now.time.seconds) * 1e6);
  const step = Math.round(now.time.step * 1e6);
  return lost === 0 || (lost > 0 ? lost < step : step < 6e7 && -lost * 2 <= step);
}
