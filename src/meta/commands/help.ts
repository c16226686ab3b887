import { FUNCTIONS } from '../../functions/index.js';
import type { TokenCursor } from '../../sql/cursor.js';
import { closestWord } from '../../sql/suggest.js';
import { PgError, SqlState } from '../../wire/error.js';
import type { Action, Command } from '../command.js';
import { listing } from './listing.js';

/** `commands` is a function because the table of commands holds this one too. */
export function helpCommand(commands: () => readonly Command[]): Command {
  return {
    name: 'help',
    syntax: 'HELP [command | function]',
    summary: 'Lists the commands and functions.',
    example: 'HELP edit',
    parse(input: TokenCursor): Action {
      const topic = input.peek() && readTopic(input, [...commands(), ...FUNCTIONS]);
      input.expectEnd();
      const asked = ({ name }: { readonly name: string }): boolean => topic === undefined || name === topic;
      return listing(['name', 'syntax', 'summary', 'example'], async ({ tag }) => [
        ...commands()
          .filter(asked)
          .map(({ name, syntax, summary, example }) => [
            name.toUpperCase(),
            `${tag} ${syntax}`,
            summary,
            `${tag} ${example}`,
          ]),
        ...FUNCTIONS.filter(asked).map(({ name, syntax, summary, example }) => [
          name,
          syntax,
          summary,
          `${tag} ${example}`,
        ]),
      ]);
    },
  };
}

function readTopic(input: TokenCursor, entries: readonly { readonly name: string }[]): string {
  const { position } = input;
  const topic = input.name();
  const names = entries.map(({ name }) => name);
  if (names.includes(topic)) return topic;
  const closest = closestWord(topic, names);
  throw new PgError(SqlState.syntaxError, `there is no command or function "${topic}"`, {
    hint: closest ? `Did you mean "${closest}"?` : 'HELP alone lists them all.',
    position,
  });
}
