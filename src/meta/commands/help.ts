import { FUNCTIONS } from '../../functions/index.js';
import type { TokenCursor } from '../../sql/cursor.js';
import { type Help, USES } from '../../sql/help.js';
import { closestWord } from '../../sql/suggest.js';
import { PgError, SqlState } from '../../wire/error.js';
import type { Action, Command } from '../command.js';
import { listing } from './listing.js';

const COLUMNS = ['name', 'syntax', 'summary', 'example'] as const;
/** What 120 columns leave for the cells, once psql has drawn its margins and rules. */
const CELLS_WIDTH = 120 - ' '.length * 2 - ' | '.length * (COLUMNS.length - 1);
/** However long the tag is. */
const MIN_SUMMARY_WIDTH = 20;

interface Entry {
  readonly name: string;
  readonly syntax: string;
  readonly paragraphs: readonly Paragraph[];
  readonly example: string;
}

/** `indent` is for the lines after the first. */
type Paragraph = readonly [text: string, indent: string];

/** `commands` is a function because the table of commands holds this one too. */
export function helpCommand(commands: () => readonly Command[]): Command {
  return {
    name: 'help',
    use: 'Help',
    syntax: 'HELP [name]',
    summary: 'all forms of a name',
    example: 'HELP edit',
    forms: ['HELP', 'HELP command', 'HELP function'],
    description: 'Lists the commands and functions by their use. With a name, gives every form and option of that one.',
    parse(input: TokenCursor): Action {
      const all = [...commands(), ...FUNCTIONS];
      const topic = input.peek() && readTopic(input, all);
      input.expectEnd();
      return listing(COLUMNS, async ({ tag }) =>
        rowsOf(topic ? [inFull(topic, tag)] : byUse(all).map((help) => inBrief(help, tag))),
      );
    },
  };
}

function readTopic(input: TokenCursor, all: readonly Help[]): Help {
  const { position } = input;
  const asked = input.name();
  const topic = all.find(({ name }) => name === asked.toLowerCase());
  if (topic) return topic;
  const closest = closestWord(
    asked,
    all.map(({ name }) => name),
  );
  throw new PgError(SqlState.syntaxError, `there is no command or function "${asked}"`, {
    hint: closest ? `Did you mean "${closest}"?` : 'HELP alone lists them all.',
    position,
  });
}

function byUse(all: readonly Help[]): Help[] {
  return USES.flatMap((use) => all.filter((help) => help.use === use));
}

function inBrief(help: Help, tag: string): Entry {
  return entryOf(help, tag, [help.syntax], [[`${help.use}: ${help.summary}`, '  ']]);
}

function inFull(help: Help, tag: string): Entry {
  const { syntax, forms = [syntax], description, terms = {} } = help;
  const meanings = Object.entries(terms).map(([term, meaning]): Paragraph => [`${term}: ${meaning}`, '  ']);
  return entryOf(help, tag, forms, [[meanings.length > 0 ? `${description}\n` : description, ''], ...meanings]);
}

function entryOf(help: Help, tag: string, forms: readonly string[], paragraphs: readonly Paragraph[]): Entry {
  const isCommand = !FUNCTIONS.includes(help);
  return {
    name: isCommand ? help.name.toUpperCase() : help.name,
    syntax: forms.map((form) => (isCommand ? `${tag} ${form}` : form)).join('\n'),
    paragraphs,
    example: `${tag} ${help.example}`,
  };
}

/** The summaries get the width that the other columns leave. */
function rowsOf(entries: readonly Entry[]): string[][] {
  const widthOf = (column: 'name' | 'syntax' | 'example'): number =>
    Math.max(column.length, ...entries.flatMap((entry) => entry[column].split('\n')).map(({ length }) => length));
  const width = Math.max(MIN_SUMMARY_WIDTH, CELLS_WIDTH - widthOf('name') - widthOf('syntax') - widthOf('example'));
  return entries.map(({ name, syntax, paragraphs, example }) => [
    name,
    syntax,
    paragraphs.map((paragraph) => wrap(paragraph, width)).join('\n'),
    example,
  ]);
}

function wrap([text, indent]: Paragraph, width: number): string {
  const [first = '', ...words] = text.split(' ');
  const lines: string[] = [];
  let line = first;
  for (const word of words) {
    if (line.length + 1 + word.length <= width) line += ` ${word}`;
    else {
      lines.push(line);
      line = indent + word;
    }
  }
  return [...lines, line].join('\n');
}
