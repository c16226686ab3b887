const DECIMAL = /^([+-]?)(\d*)\.?(\d*)$/;

export type Comparer = (a: string, b: string) => number;

export const compareText: Comparer = new Intl.Collator().compare;

/** A value that has no place, such as a mistake, comes last. */
export function inOrderOf(places: ReadonlyMap<string, number>): Comparer {
  const placeOf = (value: string): number => places.get(value) ?? places.size + 1;
  return (a, b) => placeOf(a) - placeOf(b);
}

/** Rounding to a double never swaps two numbers, so only those that it makes equal need their digits compared. */
export function compareNumbers(a: string, b: string): number {
  if (a === b) return 0;
  const [x, y] = [Number(a), Number(b)];
  // As in PostgreSQL, NaN is greater than all else.
  if (Number.isNaN(x) || Number.isNaN(y)) return Number(Number.isNaN(x)) - Number(Number.isNaN(y));
  if (x !== y) return x < y ? -1 : 1;
  if (a.endsWith('Infinity')) return Math.sign(x);
  if (b.endsWith('Infinity')) return -Math.sign(x);
  const scale = Math.max(a.length, b.length);
  const [exactA, exactB] = [scaled(a, scale), scaled(b, scale)];
  return exactA === undefined || exactB === undefined ? 0 : Math.sign(Number(exactA - exactB));
}

/** The number times ten to the power of `scale`. Undefined with an exponent, which only floats are printed with. */
function scaled(text: string, scale: number): bigint | undefined {
  const [, sign, whole, fraction] = DECIMAL.exec(text) ?? [];
  return fraction === undefined ? undefined : BigInt(`${sign}${whole}${fraction.padEnd(scale, '0')}`);
}
