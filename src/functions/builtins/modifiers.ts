import { unsure } from '../local/value.js';

/** How a built-in type packs what stands in its parentheses into a typmod, and prints it again. */
export interface ModifierCodec {
  /** Is `unsure()` of whatever the server would refuse, or warn about. */
  encode(modifiers: readonly number[]): number;
  decode(typmod: number): number[];
  /** Where that is not simply the numbers in parentheses. */
  print?(modifiers: readonly number[]): string;
}

/** The size of a varlena header, which some typmods include for historical reasons. */
export const HEADER = 4;
export const MAX_FRACTION_DIGITS = 6;
export const ALL_FIELDS = 0x7fff;
export const NO_PRECISION = 0xffff;
const MAX_LENGTH = 10 * 1024 * 1024;

const [MONTH, YEAR, DAY, HOUR, MINUTE, SECOND] = [1 << 1, 1 << 2, 1 << 3, 1 << 10, 1 << 11, 1 << 12];

/** Each set of an interval's fields, as a bit mask, and the words that follow `interval` for it. */
export const INTERVAL_FIELDS: ReadonlyMap<number, string> = new Map([
  [ALL_FIELDS, ''],
  [YEAR, ' year'],
  [MONTH, ' month'],
  [DAY, ' day'],
  [HOUR, ' hour'],
  [MINUTE, ' minute'],
  [SECOND, ' second'],
  [YEAR | MONTH, ' year to month'],
  [DAY | HOUR, ' day to hour'],
  [DAY | HOUR | MINUTE, ' day to minute'],
  [DAY | HOUR | MINUTE | SECOND, ' day to second'],
  [HOUR | MINUTE, ' hour to minute'],
  [HOUR | MINUTE | SECOND, ' hour to second'],
  [MINUTE | SECOND, ' minute to second'],
]);

function within(value: number | undefined, min: number, max: number): number {
  return value !== undefined && value >= min && value <= max ? value : unsure();
}

function single(min: number, max: number, offset: number): ModifierCodec {
  return {
    encode: ([value, ...more]) => (more.length === 0 ? within(value, min, max) + offset : unsure()),
    decode: (typmod) => [typmod - offset],
  };
}

const CHARACTERS = single(1, MAX_LENGTH, HEADER);
const BITS = single(1, 8 * MAX_LENGTH, 0);
const FRACTION = single(0, MAX_FRACTION_DIGITS, 0);

/** The scale is a signed number of 11 bits. */
const NUMERIC: ModifierCodec = {
  encode: ([precision, scale = 0, ...more]) =>
    more.length === 0 ? ((within(precision, 1, 1000) << 16) | (within(scale, -1000, 1000) & 0x7ff)) + HEADER : unsure(),
  decode: (typmod) => [(typmod - HEADER) >> 16, (((typmod - HEADER) & 0x7ff) ^ 0x400) - 0x400],
};

const INTERVAL: ModifierCodec = {
  encode([fields = 0, precision, ...more]: readonly number[]): number {
    if (!INTERVAL_FIELDS.has(fields) || more.length > 0) unsure();
    if (precision !== undefined) return (fields << 16) | within(precision, 0, MAX_FRACTION_DIGITS);
    return fields === ALL_FIELDS ? -1 : (fields << 16) | NO_PRECISION;
  },
  decode: (typmod) => ((typmod & 0xffff) === NO_PRECISION ? [typmod >> 16] : [typmod >> 16, typmod & 0xffff]),
  print: ([fields = 0, precision]) => INTERVAL_FIELDS.get(fields) + (precision === undefined ? '' : `(${precision})`),
};

/** By `pg_type.typname`. No other built-in type takes a modifier. */
export const MODIFIER_CODECS: ReadonlyMap<string, ModifierCodec> = new Map([
  ['bit', BITS],
  ['bpchar', CHARACTERS],
  ['interval', INTERVAL],
  ['numeric', NUMERIC],
  ['time', FRACTION],
  ['timestamp', FRACTION],
  ['timestamptz', FRACTION],
  ['timetz', FRACTION],
  ['varbit', BITS],
  ['varchar', CHARACTERS],
]);
