import { type DataType, INTEGERS } from '../../catalog/types.js';
import { excerpt } from '../../sql/quote.js';
import { DEFAULT, type Value } from '../draft/values.js';
import type { PlanColumn } from '../plan/plan.js';
import { readDayCount, readMoment, sameMoment } from './dates.js';
import { type DocumentError, invalid } from './error.js';
import { guardFormula, unguardFormula } from './formula.js';
import { NUMERIC, sameJson } from './json-values.js';
import type { Field, Former } from './loader.js';
import type { Amounts } from './money.js';
import { canonical, equalNumbers, lostDigits, readNumber } from './numbers.js';

export interface CsvField extends Field {
  /** Null for a blank. */
  readonly text: string | null;
  /** Whether its record has quotes even around its `_row`, so that `""` may be all that is left of a blank. */
  readonly allQuoted: boolean;
}

const MOMENTS = new Set(['date', 'timestamp', 'timestamptz']);
const TEXTS = new Set(['text', 'varchar', 'bpchar', 'name', 'char', 'xml']);
// What spreadsheets write in the commonest languages, and what the server reads.
const TRUE = /^(t|true|y|yes|on|1|wahr|vrai|verdadero|vero|verdadeiro|waar)$/i;
const FALSE = /^(f|false|n|no|off|0|falsch|faux|falso|onwaar)$/i;
const CURRENCY = /\s?\p{Currency_Symbol}\s?/u;
/** What the server reads as a number, though a spreadsheet does not. */
const OTHER_NUMBER = /^[+-]?(nan|inf|infinity|0[xob]\w+|[\d_.]+)$/i;
/** How a spreadsheet writes a number that it was given as text: with no zero or sign that it can do without. */
const BARE_NUMBER = /^-?(0|[1-9]\d*)(\.\d*[1-9])?$|^-?\d(\.\d+)?E[+-]\d+$/;

/** A new row's DEFAULT is a blank, as someone who adds a row would leave it. */
export function toCsv(value: Value, isNew: boolean): string | null {
  if (value === DEFAULT) return isNew ? null : 'DEFAULT';
  return value && guardFormula(value);
}

/** Tells what the user has changed from what a spreadsheet has done to the cells of one file. */
export class CellReader {
  /** The cells that were respelled, and so are left as they were. */
  respelled = 0;
  firstRespelled: string | undefined;
  private readonly amounts: Amounts;
  /** Where the separator is a semicolon, a comma usually marks decimals. */
  private decimalCommas: boolean;
  /** The first number whose point would group thousands if they do. */
  private doubtful: DocumentError | undefined;

  constructor(amounts: Amounts, separator: string) {
    this.amounts = amounts;
    this.decimalCommas = separator === ';';
  }

  read(field: CsvField, column: PlanColumn, former: readonly Former[]): Value {
    const wasBlank = field.text === '' && field.allQuoted && typeof former[0]?.shown !== 'string';
    if (field.text === null || wasBlank) return blank(column, former);
    const text = unguardFormula(field.text);
    for (const { shown } of former) {
      if (shown === text || shown === field.text || (shown === DEFAULT && text === 'DEFAULT')) return shown;
    }
    const { type } = column;
    if (isText(type)) return this.unlessRespelled(text, column, former) ?? withLineEnds(text, former);
    // Some tools quote every field, and few types have an empty value.
    const trimmed = text.trim();
    if (trimmed === '' && type.builtIn !== 'bytea' && type.builtIn !== 'varbit') return blank(column, former);
    if (trimmed === 'DEFAULT') return DEFAULT;
    const bare = NUMERIC.has(type.builtIn ?? '') ? trimmed.replace(CURRENCY, '') : trimmed;
    return this.unlessRespelled(bare, column, former) ?? this.changed(bare, field.offset, column);
  }

  /** Throws if the file as a whole has made one of its numbers ambiguous. */
  finish(): void {
    if (this.decimalCommas && this.doubtful) throw this.doubtful;
  }

  private unlessRespelled(text: string, { name, type }: PlanColumn, former: readonly Former[]): string | undefined {
    for (const { shown, exact } of former) {
      if (typeof shown !== 'string' || typeof exact !== 'string') continue;
      if (!this.isRespelled(type, shown, text) && (exact === shown || !this.isRespelled(type, exact, text))) continue;
      this.respelled++;
      this.firstRespelled ??= `${excerpt(text)} for ${excerpt(shown)} in column "${name}"`;
      return shown;
    }
    return undefined;
  }

  private isRespelled({ builtIn = '' }: DataType, old: string, now: string): boolean {
    if (builtIn === 'bool') return booleanOf(now) === booleanOf(old);
    if (builtIn === 'jsonb') return sameJson(old, now);
    if (builtIn === 'money') return false;
    if (NUMERIC.has(builtIn)) {
      const same = (number: string): boolean => equalNumbers(old, number) || lostDigits(old, number);
      const [point, comma] = [readNumber(now, 'point'), readNumber(now, 'comma')];
      if (comma && !point) this.decimalCommas ||= now.includes(',');
      return [point, this.decimalCommas || now.includes(',') ? comma : undefined].some((one) => one && same(one));
    }
    if (now === old.normalize('NFD')) return true;
    if (old.includes('\n') && old.replaceAll('\r\n', '\n') === now.replaceAll('\r\n', '\n')) return true;
    if (/^(true|false)$/i.test(old)) return now === old.toUpperCase();
    if (old.endsWith('%') && now.endsWith('%'))
      return /\.\d\d%$/.test(now) && equalNumbers(old.slice(0, -1), now.slice(0, -1));
    const number = readNumber(old.trim(), 'point');
    const bare = this.decimalCommas ? now.replace(',', '.') : now;
    if (number) return BARE_NUMBER.test(bare) && (equalNumbers(number, bare) || lostDigits(number, bare));
    const was = readMoment(old);
    const is = was && (readMoment(now) ?? (MOMENTS.has(builtIn) ? readDayCount(now) : undefined));
    return !!is && sameMoment(was, is);
  }

  /** A new value, in the spelling that the server reads the same way under any settings. */
  private changed(text: string, offset: number, { name, type: { builtIn = '' } }: PlanColumn): string {
    const twoWays = (readings: string, hint: string): DocumentError =>
      invalid(offset, `${excerpt(text)} in column "${name}" can be read two ways: ${readings}`, hint);
    if (builtIn === 'bool') return booleanOf(text) ?? text;
    if (MOMENTS.has(builtIn)) {
      const { dates: [date, rival] = [], time } = readMoment(text) ?? {};
      const hint = 'Write it as year-month-day, with all four digits of the year.';
      if (readDayCount(text))
        throw invalid(offset, `${excerpt(text)} in column "${name}" is a spreadsheet's count of days`, hint);
      if (rival) throw twoWays(`${date} or ${rival}`, hint);
      if (date?.length === 8) throw twoWays(`19${date} or 20${date}`, hint);
      return date ? [date, time?.text ?? []].flat().join(' ') : text;
    }
    if (!NUMERIC.has(builtIn) && builtIn !== 'money') return text;
    const [point, comma] = [readNumber(text, 'point'), readNumber(text, 'comma')];
    const number = point ?? comma;
    if (!number) {
      if (builtIn === 'money' || OTHER_NUMBER.test(text)) return text;
      throw invalid(offset, `${excerpt(text)} in column "${name}" is not a number`);
    }
    if (point && comma && point !== comma) {
      const hint = 'Write thousands with no mark between them, or add a zero to three decimals.';
      if (text.includes(',') || builtIn === 'money') throw twoWays(`${point} or ${comma}`, hint);
      this.doubtful ??= twoWays(`${point} or ${comma}`, hint);
    }
    if (!point) this.decimalCommas ||= text.includes(',');
    if (builtIn === 'money') return this.amounts.textOf(number);
    // A spreadsheet may write a whole number with a point or an exponent, which an integer's input would refuse.
    const whole = INTEGERS.has(builtIn) && !/\.\d+e/i.test(number) ? canonical(number) : undefined;
    return whole && !whole.includes('e') ? whole : number;
  }
}

/** The types in which blanks and any word can be a value. */
function isText({ builtIn, kind }: DataType): boolean {
  return builtIn ? TEXTS.has(builtIn) : kind === 'base' || kind === 'enum';
}

function booleanOf(text: string): string | undefined {
  if (TRUE.test(text)) return 't';
  return FALSE.test(text) ? 'f' : undefined;
}

/** NULL, unless that is not what the user can have meant: a spreadsheet saves "" as a blank too. */
function blank({ origin }: PlanColumn, [former]: readonly Former[]): Value {
  if (former) return former.shown === '' || former.shown === DEFAULT ? former.shown : null;
  return origin?.attribute.notNull && origin.attribute.default ? DEFAULT : null;
}

/** Saving a file with CRLF also changes the line ends within its cells. */
function withLineEnds(text: string, [former]: readonly Former[]): string {
  const old = former?.shown;
  return typeof old === 'string' && old.includes('\n') && !old.includes('\r') ? text.replaceAll('\r\n', '\n') : text;
}
