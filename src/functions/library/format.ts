import { quoteIdent, quoteLiteral } from '../../sql/quote.js';
import { countCharacters } from '../../sql/text.js';
import { PgError, SqlState } from '../../wire/error.js';
import type { LocalCall, SqlFunction } from '../definition.js';
import { printValue } from '../local/codec.js';
import { effortOf, lengthOf } from '../local/meter.js';
import type { Run } from '../local/run.js';
import { INT4, TEXT } from '../local/types.js';
import { asArray, asText, type LongValue, type Scalar, type Value } from '../local/value.js';

export const format: SqlFunction = {
  name: 'format',
  use: 'Text',
  syntax: 'format(text, value, ...)',
  summary: 'fill in a template',
  example: "SELECT format('%I', 'Foo bar')",
  forms: ['format(text [, value, ...])', 'format(text, VARIADIC array)'],
  description:
    'Fills in each %[position$][-][width] that ends in s, I or L. A width of * or *2$ comes from an argument. %% ' +
    'is a percent sign.',
  terms: { '%s': 'a value.', '%I': 'a name, quoted if it has to be.', '%L': 'a quoted literal.' },
  signatures: [[{ type: TEXT }]],
  variadic: true,
  local: {
    stable: true,
    returns: TEXT,
    calledOnNull: true,
    usesMeter: true,
    evaluate([template, ...rest]: readonly Value[], run: Run, { spread }: LocalCall): Value {
      if (template === null) return null;
      const args = !spread ? rest : rest[0] === null ? [] : asArray(rest[0]).elements;
      return fill(asText(template), args, run);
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

/** Once the result is too long to make, it is only measured. */
function fill(template: string, args: readonly Value[], { backend, meter }: Run): string | LongValue {
  meter.willCopy([template]);
  const reader = new TemplateReader(template);
  let used = 0;
  const argument = (position = used + 1): Value => {
    const value = args[position - 1];
    if (value === undefined) throw invalid('too few arguments for format()');
    used = position;
    return value;
  };

  let result = reader.plainText();
  let unmade = 0;
  while (!reader.done) {
    const { position, alignLeft, width: given, conversion } = reader.specifier();
    const width = typeof given === 'number' ? given : readWidth(printValue(argument(given.position)));
    const value = argument(position);
    if (value === null && conversion === 'I') {
      throw new PgError('22004', 'null values cannot be formatted as an SQL identifier');
    }
    if (width < -INT4_MAX) throw outOfRange();
    const length = Math.max(Math.abs(width), lengthOf(value));
    meter.checkLength(result.length + unmade + length);
    if (meter.admits(Math.max(length, effortOf(value)))) {
      const text = convert(printValue(value), conversion, backend.serverVersion);
      const padding = width === 0 ? '' : ' '.repeat(Math.max(Math.abs(width) - countCharacters(text), 0));
      result += alignLeft || width < 0 ? text + padding : padding + text;
    } else {
      unmade += Math.max(length, 1);
    }
    result += reader.plainText();
  }
  return unmade > 0 ? { length: result.length + unmade } : result;
}

function convert(value: Scalar, conversion: string, serverVersion: number): string {
  if (value === null) return conversion === 'L' ? 'NULL' : '';
  if (conversion === 's') return value;
  return conversion === 'L' ? quoteLiteral(value) : quoteIdent(value, serverVersion);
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
