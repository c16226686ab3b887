import { TokenCursor } from '../sql/cursor.js';
import { MAX_QUOTED } from '../sql/lexer.js';
import { isSyntaxError, parsePaced, tokensPaced, type Workspace } from '../sql/paced.js';
import { type Node, PARSER_VERSION } from '../sql/parser.js';
import { closestWord } from '../sql/suggest.js';
import { onlyReads } from '../sql/tree.js';
import { PgError, SqlState } from '../wire/error.js';
import { isMissing } from './calls.js';
import type { Command } from './command.js';
import { psqlCommand } from './commands/backslash.js';
import { explainCommand } from './commands/explain.js';
import { helpCommand } from './commands/help.js';
import { DATABASE_COMMANDS } from './commands/index.js';
import { statusCommand } from './commands/status.js';
import { stagingHint, writeHint } from './hints.js';
import { FunctionQuery, type Plan } from './plan.js';
import { atTerminator, type Piece } from './tags.js';

/** Every command, in the order that META HELP lists them. */
const COMMANDS: readonly Command[] = [
  helpCommand(() => COMMANDS),
  statusCommand,
  explainCommand(planStatement),
  ...DATABASE_COMMANDS,
];

/** Words from SQL and other tools, and the command that does the same. */
const SYNONYMS = new Map(Object.entries({ commit: 'apply', rollback: 'discard', desc: 'describe' }));

const QUERY_OPENERS = ['select', 'with', 'values', 'table', '('];

/** Reads one tagged statement. `tag` is the tag's word in upper case, for hints. */
export async function planStatement(piece: Piece, tag: string, workspace: Workspace): Promise<Plan> {
  try {
    if (piece.spelling === 'command') return await planCommand(piece, tag, workspace);
    return new FunctionQuery(piece, piece.outline.calls.length > 0 ? await treeOf(piece, workspace) : undefined);
  } catch (error) {
    throw atTerminator(error, piece);
  }
}

/**
 * The tree of a statement that is valid without the proxy, where the server has the last word on
 * syntax. But a newer server may accept it, and then fail on a call that the proxy could not rewrite.
 */
export async function treeOf(piece: Piece, workspace: Workspace): Promise<Node | undefined> {
  try {
    return (await parsePaced(workspace, piece.source))[0];
  } catch (error) {
    const needed = piece.spelling !== 'untagged' && isNewer(workspace) && callsMissing(piece, workspace);
    if (isSyntaxError(error) && !needed) return undefined;
    throw error;
  }
}

export function callsMissing({ outline }: Pick<Piece, 'outline'>, { serverVersion }: Workspace): boolean {
  return outline.calls.some((name) => isMissing(name, serverVersion));
}

function isNewer({ serverVersion }: Workspace): boolean {
  return serverVersion > PARSER_VERSION;
}

async function planCommand(piece: Piece, tag: string, workspace: Workspace): Promise<Plan> {
  const { source, outline } = piece;
  const tokens = await tokensPaced(workspace, source);
  const input = new TokenCursor(source, tokens, workspace);
  if (input.peek()?.kind === 'backslash') return psqlCommand.parse(input);
  const command = COMMANDS.find(({ name }) => input.accept(name));
  if (command) {
    input.usage = `${tag} HELP ${command.name.toUpperCase()} gives the forms of this command.`;
    return command.parse(input);
  }
  if (!QUERY_OPENERS.some((word) => input.sees(word))) throw unknownCommand(input, tag);

  // Inside a comment, a semicolon has not ended the statement.
  const semicolon = tokens.find(({ text }) => text === ';');
  if (semicolon) throw new TokenCursor(source, [semicolon]).unexpected();

  const mayBeUnread = isNewer(workspace) && !outline.mayWrite;
  const tree = mayBeUnread ? await treeOf(piece, workspace) : (await input.parse(source))[0];
  if (!tree || onlyReads(tree)) return new FunctionQuery(piece, tree);
  throw new PgError(SqlState.featureNotSupported, `${tag} with no command takes only a query that reads`, {
    hint: writeHint(tag),
    position: input.position,
  });
}

function unknownCommand(input: TokenCursor, tag: string): PgError {
  const listThem = `${tag} HELP lists the commands.`;
  const token = input.peek();
  if (token?.kind !== 'word') return input.unexpected(`${tag} takes a command or a query. ${listThem}`);

  const word = token.text.slice(0, MAX_QUOTED);
  const closest =
    SYNONYMS.get(word.toLowerCase()) ?? closestWord(word, [...COMMANDS.map(({ name }) => name), 'select']);
  let hint = closest ? `Did you mean ${tag} ${closest.toUpperCase()}? ${listThem}` : listThem;
  if (input.sees('update') || input.sees('merge')) hint = stagingHint(tag, 'SET');
  return new PgError(SqlState.syntaxError, `unrecognized ${tag} command "${word}"`, { hint, position: input.position });
}
