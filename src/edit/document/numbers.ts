/** A number as its significant digits, with no zero at either end, times a power of ten. */
interface Decimal {
  readonly sign: '' | '-';
  readonly digits: string;
  readonly exponent: number;
}

const DECIMAL = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,6}))?$/i;
/** No spreadsheet or tool respells anything longer, and this bounds the work. */
const LONGEST = 2000;

function decimalOf(text: string): Decimal | undefined {
  const match = text.length <= LONGEST ? DECIMAL.exec(text) : null;
  if (!match) return undefined;
  const [, sign, whole = '', fraction = '', exponent = '0'] = match;
  return trimmed(sign === '-' ? '-' : '', whole + fraction, Number(exponent) - fraction.length);
}

function trimmed(sign: Decimal['sign'], written: string, exponent: number): Decimal {
  let end = written.length;
  while (written[end - 1] === '0') end--;
  if (end === 0) return { sign: '', digits: '0', exponent: 0 };
  return { sign, digits: written.slice(0, end).replace(/^0+/, ''), exponent: exponent + written.length - end };
}

function textOf({ sign, digits, exponent }: Decimal): string {
  return exponent >= 0 && exponent < 20 ? sign + digits + '0'.repeat(exponent) : `${sign}${digits}e${exponent}`;
}

/** A text that is the same for equal numbers, and that an integer's input reads if it can. Undefined for no number. */
export function canonical(text: string): string | undefined {
  const decimal = decimalOf(text);
  return decimal && textOf(decimal);
}

export function equalNumbers(a: string, b: string): boolean {
  const first = canonical(a);
  return first !== undefined && first === canonical(b);
}

/** A spreadsheet keeps this many digits, and its general format shows this many characters. */
const KEPT_DIGITS = 15;
const SHOWN_CHARACTERS = 11;

/** Whether `now` is what is left of `old` after a spreadsheet has dropped the digits that it has no room for. */
export function lostDigits(old: string, now: string): boolean {
  const [was, is] = [decimalOf(old), decimalOf(now)];
  if (!was || !is) return false;
  const magnitude = was.digits.length + was.exponent;
  const mantissa = /^-?(\d(?:\.\d+)?)e/i.exec(now)?.[1];
  const counts = [KEPT_DIGITS];
  if (mantissa && (magnitude > SHOWN_CHARACTERS || magnitude < -3)) counts.push(Math.max(mantissa.length - 1, 3));
  if (now.includes('.') && now.replace('-', '').length >= SHOWN_CHARACTERS) counts.push(is.digits.length);
  return counts.some((count) => {
    if (was.digits.length <= count) return false;
    const cut = BigInt(was.digits.slice(0, count));
    const rounded = cut + (was.digits.charAt(count) >= '5' ? 1n : 0n);
    const kept = count === KEPT_DIGITS ? [cut, rounded] : [rounded];
    return kept.some((digits) => textOf(trimmed(was.sign, String(digits), magnitude - count)) === textOf(is));
  });
}

const SPELLINGS = {
  point: /^([+-]?)([1-9]\d{0,2}(?:[,'’\s]\d{3})+|\d*)(?:\.(\d*))?(e[+-]?\d+)?$/i,
  comma: /^([+-]?)([1-9]\d{0,2}(?:[.'’\s]\d{3})+|\d*)(?:,(\d*))?(e[+-]?\d+)?$/i,
};

/** Accountants put a negative number in brackets, or its sign behind it. */
function withSignFirst(text: string): string {
  return text.replace(/^\((.*)\)$|^−(.*)|^(.*)-$/, '-$1$2$3');
}

/** The number that a text is where decimals follow this mark and thousands may be grouped, as SQL writes it. */
export function readNumber(text: string, mark: keyof typeof SPELLINGS): string | undefined {
  const match = text.length <= LONGEST ? SPELLINGS[mark].exec(withSignFirst(text)) : null;
  const [, sign = '', whole = '', fraction, exponent = ''] = match ?? [];
  if (!whole && !fraction) return undefined;
  return sign + whole.replace(/\D/g, '') + (fraction ? `.${fraction}` : '') + exponent;
}
