import { type ScalarType, unsure } from './value.js';

const DECIMAL = /^([+-]?)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,3}))?$/i;
const SPELLINGS = new Map([
  ['nan', 'NaN'],
  ['inf', 'Infinity'],
  ['infinity', 'Infinity'],
  ['-inf', '-Infinity'],
  ['-infinity', '-Infinity'],
]);
/** Well inside the server's own bounds, which it alone then has to enforce. */
const MAX_DIGITS = 10_000;

// The binary form: digits in base 10000, after their count, the first one's weight, a sign and the scale.
const NEGATIVE = 0x4000;
const SPECIAL_SIGNS = new Map([
  ['NaN', 0xc000],
  ['Infinity', 0xd000],
  ['-Infinity', 0xf000],
]);

export const NUMERIC: ScalarType = {
  kind: 'scalar',
  oid: 1700,
  size: -1,
  parse,
  receive,
  send,
  compare: compareDecimals,
};

function parse(text: string): string {
  const match = text.length <= MAX_DIGITS ? DECIMAL.exec(text) : null;
  if (!match) return SPELLINGS.get(text.toLowerCase()) ?? unsure();
  const [, sign, whole = '', fraction = '', exponent = '0'] = match;
  if (whole === '' && fraction === '') unsure();
  return print(sign === '-', whole + fraction, whole.length + Number(exponent));
}

/** `point` counts the digits before the decimal point, and may lie outside them. */
function print(negative: boolean, digits: string, point: number): string {
  const padded = point < 0 ? '0'.repeat(-point) + digits : digits.padEnd(point, '0');
  const whole = padded.slice(0, Math.max(point, 0)).replace(/^0+/, '') || '0';
  const fraction = padded.slice(Math.max(point, 0));
  return `${negative && /[1-9]/.test(digits) ? '-' : ''}${whole}${fraction && `.${fraction}`}`;
}

function receive(bytes: Buffer): string {
  if (bytes.length < 8 || bytes.length !== 8 + 2 * bytes.readUInt16BE(0)) unsure();
  const point = 4 * (bytes.readInt16BE(2) + 1);
  const sign = bytes.readUInt16BE(4);
  const scale = bytes.readUInt16BE(6);
  if (Math.abs(point) + scale > MAX_DIGITS) unsure();
  let digits = '';
  for (let offset = 8; offset < bytes.length; offset += 2) {
    const group = bytes.readUInt16BE(offset);
    digits += group < 10_000 ? String(group).padStart(4, '0') : unsure();
  }
  if (sign !== 0 && sign !== NEGATIVE) return [...SPECIAL_SIGNS].find(([, code]) => code === sign)?.[0] ?? unsure();
  const shown = point + scale;
  return shown > 0
    ? print(sign === NEGATIVE, digits.padEnd(shown, '0').slice(0, shown), point)
    : print(false, '', -scale);
}

function send(value: string): Buffer {
  const special = SPECIAL_SIGNS.get(value);
  // The server takes the scale of an infinity from bits that mark it as one.
  if (special) return words([0, 0, special, value === 'NaN' ? 0 : 32]);
  const [whole = '', fraction = ''] = value.replace('-', '').split('.');
  const wholeGroups = Math.ceil(whole.length / 4);
  const aligned = whole.padStart(4 * wholeGroups, '0') + fraction.padEnd(4 * Math.ceil(fraction.length / 4), '0');
  const groups = (aligned.match(/.{4}/g) ?? []).map(Number);
  const first = groups.findIndex(Boolean);
  const kept = first < 0 ? [] : groups.slice(first, groups.findLastIndex(Boolean) + 1);
  const weight = first < 0 ? 0 : wholeGroups - 1 - first;
  return words([kept.length, weight, value.startsWith('-') ? NEGATIVE : 0, fraction.length, ...kept]);
}

function words(values: readonly number[]): Buffer {
  const bytes = Buffer.allocUnsafe(2 * values.length);
  for (const [index, value] of values.entries()) bytes.writeUInt16BE(value & 0xffff, 2 * index);
  return bytes;
}

/** -Infinity, the negatives, the rest of the finite numbers, Infinity and NaN come in that order. */
function rank(value: string): number {
  if (value[0] === '-') return value[1] === 'I' ? -2 : -1;
  return value[0] === 'I' ? 2 : value[0] === 'N' ? 3 : 1;
}

/** Integers sort the same way, since their text is a numeric's. */
export function compareDecimals(a: string, b: string): number {
  if (a === b) return 0;
  const sign = rank(a);
  if (sign !== rank(b) || Math.abs(sign) !== 1) return sign - rank(b);
  const order = wholeLength(a) - wholeLength(b);
  if (order !== 0) return sign * order;
  for (let index = 0; index < Math.max(a.length, b.length); index++) {
    const difference = digitAt(a, index) - digitAt(b, index);
    if (difference !== 0) return sign * difference;
  }
  return 0;
}

function wholeLength(value: string): number {
  const point = value.indexOf('.');
  return point < 0 ? value.length : point;
}

/** The sign, the point and all beyond the end count as zeroes. */
function digitAt(value: string, index: number): number {
  return index < value.length ? Math.max(value.charCodeAt(index) - 48, 0) : 0;
}
