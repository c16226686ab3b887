import { TokenCursor } from '../sql/cursor.js';
import { parse } from '../sql/parser.js';
import { closestWord } from '../sql/suggest.js';
import type { Sql } from '../sql/text.js';
import { onlyReads } from '../sql/tree.js';
import { PgError, SqlState } from '../wire/error.js';
import type { Command } from './command.js';
import { explainCommand } from './commands/explain.js';
import { helpCommand } from './commands/help.js';
import { DATABASE_COMMANDS } from './commands/index.js';
import { statusCommand } from './commands/status.js';
import { stagingHint, writeHint } from './hints.js';
import { FunctionQuery, type Plan } from './plan.js';
import type { Piece } from './tags.js';

/** Every command, in the order that META HELP lists them. */
const COMMANDS: readonly Command[] = [
  helpCommand(() => COMMANDS),
  statusCommand,
  explainCommand(planStatement),
  ...DATABASE_COMMANDS,
];

const QUERY_OPENERS = ['select', 'with', 'values', 'table', '('];

/** Reads one tagged statement. `tag` is the tag's word in upper case, for hints. */
export function planStatement({ spelling, source, tokens }: Piece, tag: string): Plan {
  if (spelling === 'bare') return plainSql(source);
  const input = new TokenCursor(source, tokens);
  const command = COMMANDS.find(({ name }) => input.accept(name));
  if (command) return command.parse(input);
  if (!QUERY_OPENERS.some((word) => input.sees(word))) throw unknownCommand(input, tag);

  const [tree] = parse(source);
  if (tree && onlyReads(tree)) return new FunctionQuery(source, tree);
  throw new PgError(SqlState.featureNotSupported, `${tag} with no command takes only a query that reads`, {
    hint: writeHint(tag),
    position: input.position,
  });
}

function plainSql(source: Sql): FunctionQuery {
  try {
    return new FunctionQuery(source, parse(source)[0]);
  } catch (error) {
    // Such a statement is valid without the proxy, so the server has the last word on its syntax.
    if (error instanceof PgError && error.code === SqlState.syntaxError) return new FunctionQuery(source, undefined);
    throw error;
  }
}

function unknownCommand(input: TokenCursor, tag: string): PgError {
  const listThem = `${tag} HELP lists the commands.`;
  const token = input.peek();
  if (token?.kind !== 'word') return input.unexpected(`${tag} takes a command or a query. ${listThem}`);

  const closest = closestWord(token.text, [...COMMANDS.map(({ name }) => name), 'select']);
  let hint = closest ? `Did you mean ${tag} ${closest.toUpperCase()}? ${listThem}` : listThem;
  if (input.sees('update') || input.sees('merge')) hint = stagingHint(tag, 'SET');
  return new PgError(SqlState.syntaxError, `unrecognized ${tag} command "${token.text}"`, {
    hint,
    position: input.position,
  });
}
