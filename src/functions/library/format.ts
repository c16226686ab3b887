import type { Backend } from '../../sql/backend.js';
import { quoteIdent, quoteLiteral } from '../../sql/quote.js';
import { countCharacters } from '../../sql/text.js';
import { PgError, SqlState } from '../../wire/error.js';
import type { LocalCall, SqlFunction } from '../definition.js';
import { checkSize, printValue } from '../local/codec.js';
import { INT4, TEXT } from '../local/types.js';
import { asArray, asText, type Scalar, type Value } from '../local/value.js';

export const format: SqlFunction = {
  name: 'format',
  syntax: 'format(text, …)',
  summary: 'Fills in %s with a value, %I with a quoted name and %L with a quoted literal.',
  example: "SELECT format('|%-*s|%I|%L', 6, 'ab', 'Foo bar', NULL)",
  signatures: [[{ type: TEXT }]],
  variadic: true,
  local: {
    stable: true,
    returns: TEXT,
    calledOnNull: true,
    evaluate([template, ...rest]: readonly Value[], backend: Backend, { spread }: LocalCall): Scalar {
      if (template === null) return null;
      const args = !spread ? rest : rest[0] === null ? [] : asArray(rest[0]).elements;
      return fill(asText(template), args, backend);
    },
  },
};

/** `%[position$][-][width]conversion`. */
interface Specifier {
  readonly position: number | undefined;
  readonly alignLeft: boolean;
  /** A number, or the argument that holds it. */
  readonly width: number | { readonly position: number | undefined };
  readonly conversion: string;
}

const INT4_MAX = 2 ** 31 - 1;
const PERCENT_HINT = 'For a single "%" use "%%".';

function fill(template: string, args: readonly Value[], backend: Backend): string {
  const reader = new TemplateReader(template);
  let used = 0;
  const argument = (position = used + 1): Scalar => {
    const value = args[position - 1];
    if (value === undefined) throw invalid('too few arguments for format()');
    used = position;
    return printValue(value, backend);
  };

  let result = reader.plainText();
  while (!reader.done) {
    const { position, alignLeft, width: given, conversion } = reader.specifier();
    const width = typeof given === 'number' ? given : readWidth(argument(given.position));
    const text = convert(argument(position), conversion, backend);
    if (width < -INT4_MAX) throw outOfRange();
    const padding = width === 0 ? 0 : Math.max(Math.abs(width) - countCharacters(text), 0);
    checkSize(result.length + text.length + padding, backend);
    result += alignLeft || width < 0 ? text + ' '.repeat(padding) : ' '.repeat(padding) + text;
    result += reader.plainText();
  }
  return result;
}

function convert(value: Scalar, conversion: string, { serverVersion }: Backend): string {
  if (conversion === 's') return value ?? '';
  if (conversion === 'L') return value === null ? 'NULL' : quoteLiteral(value);
  if (value === null) throw new PgError('22004', 'null values cannot be formatted as an SQL identifier');
  return quoteIdent(value, serverVersion);
}

/** The server reads a width of any type from its text. */
function readWidth(text: Scalar): number {
  if (text === null) return 0;
  if (/^-?\d+$/.test(text) && Number(text) !== (Number(text) | 0)) {
    throw new PgError('22003', `value "${text}" is out of range for type integer`);
  }
  if (/^\D*$|^-?\d{1,9}\.\d*$/.test(text))
    throw new PgError('22P02', `invalid input syntax for type integer: "${text}"`);
  return Number(INT4.parse(text));
}

class TemplateReader {
  private readonly template: string;
  private index = 0;

  constructor(template: string) {
    this.template = template;
  }

  get done(): boolean {
    return this.index === this.template.length;
  }

  /** Reads up to the next specifier. */
  plainText(): string {
    let text = '';
    for (;;) {
      const percent = this.template.indexOf('%', this.index);
      const end = percent < 0 ? this.template.length : percent;
      text += this.template.slice(this.index, end);
      this.index = end;
      if (this.template[end + 1] !== '%') return text;
      text += '%';
      this.index += 2;
    }
  }

  specifier(): Specifier {
    this.accept('%');
    const leading = this.number();
    if (leading !== undefined && this.template[this.index] !== '$') {
      return { position: undefined, alignLeft: false, width: leading, conversion: this.conversion() };
    }
    const position = this.position(leading);
    let alignLeft = false;
    while (this.accept('-')) alignLeft = true;
    const width = this.accept('*') ? { position: this.position(this.number()) } : (this.number() ?? 0);
    return { position, alignLeft, width, conversion: this.conversion() };
  }

  private position(number: number | undefined): number | undefined {
    if (number === undefined) return undefined;
    if (this.template[this.index] !== '$') throw invalid('width argument position must be ended by "$"');
    if (number === 0) throw invalid('format specifies argument 0, but arguments are numbered from 1');
    this.advance();
    return number;
  }

  private number(): number | undefined {
    let value: number | undefined;
    for (let digit = this.digit(); digit >= 0 && digit <= 9; digit = this.digit()) {
      value = 10 * (value ?? 0) + digit;
      if (value > INT4_MAX) throw outOfRange();
      this.advance();
    }
    return value;
  }

  private digit(): number {
    return this.template.charCodeAt(this.index) - 48;
  }

  private conversion(): string {
    const letter = String.fromCodePoint(this.template.codePointAt(this.index++) ?? 0);
    if (!'sIL'.includes(letter)) throw invalid(`unrecognized format() type specifier "${letter}"`, PERCENT_HINT);
    return letter;
  }

  private accept(character: string): boolean {
    if (this.template[this.index] !== character) return false;
    this.advance();
    return true;
  }

  private advance(): void {
    this.index++;
    if (this.done) throw invalid('unterminated format() type specifier', PERCENT_HINT);
  }
}

function invalid(message: string, hint?: string): PgError {
  return new PgError(SqlState.invalidParameterValue, message, { hint });
}

function outOfRange(): PgError {
  return new PgError('22003', 'number is out of range');
}
