import type { TokenCursor } from '../sql/cursor.js';
import { closestWord } from '../sql/suggest.js';
import { PgError, SqlState } from '../wire/error.js';

/** For each option's name, a function that reads what follows the name. */
type OptionReaders = Readonly<Record<string, (input: TokenCursor) => unknown>>;
type Options<Readers extends OptionReaders> = { [Name in keyof Readers]?: ReturnType<Readers[Name]> };

/** TABLE opens a query too, but is also the name of an option. */
const NOT_OPTIONS = ['select', 'with', 'values', '('];

/** Reads `(name value, …)` if it comes next. A query in parentheses is left where it is. */
export function readOptions<Readers extends OptionReaders>(input: TokenCursor, readers: Readers): Options<Readers> {
  const options: Record<string, unknown> = {};
  if (input.sees('(') && !NOT_OPTIONS.some((word) => input.sees(word, 1))) {
    input.next();
    input.list(() => {
      const { position } = input;
      const name = input.name();
      const reader = Object.hasOwn(readers, name) ? readers[name] : undefined;
      if (!reader) throw unknownOption(name, Object.keys(readers), position);
      if (name in options) throw new PgError(SqlState.syntaxError, `option "${name}" is given twice`, { position });
      options[name] = reader(input);
    });
    input.expect(')');
  }
  return options as Options<Readers>;
}

/** An option that is on when named, unless `false` or `off` follows, as in EXPLAIN. */
export function flag(input: TokenCursor): boolean {
  if (['false', 'off', '0'].some((word) => acceptValue(input, word))) return false;
  ['true', 'on', '1'].some((word) => acceptValue(input, word));
  return true;
}

/** An option whose value is one of a few words. */
export function choice<Word extends string>(...words: readonly Word[]): (input: TokenCursor) => Word {
  return (input) => {
    const word = words.find((candidate) => acceptValue(input, candidate));
    if (word === undefined) throw input.unexpected(`Expected ${words.join(' or ')} here.`);
    return word;
  };
}

/** As in EXPLAIN, a value may be quoted. */
function acceptValue(input: TokenCursor, word: string): boolean {
  return input.accept(word) || input.accept(`'${word}'`);
}

function unknownOption(name: string, known: readonly string[], position: number | undefined): PgError {
  const closest = closestWord(name, known);
  const hint = closest ? `Did you mean "${closest}"?` : `The options here are: ${known.join(', ')}.`;
  return new PgError(SqlState.syntaxError, `unrecognized option "${name}"`, { hint, position });
}
