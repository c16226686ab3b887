import { PgError, SqlState } from '../wire/error.js';
import type { Backend } from './backend.js';
import type { Account } from './budget.js';
import { lex, type Token, tokenize } from './lexer.js';
import { parseOnThread } from './parse-on-thread.js';
import { loadParser, MAX_INLINE_LENGTH, type Node, PARSER_VERSION, parse } from './parser.js';
import type { Sql } from './text.js';
import { paced } from './work.js';

/** What reading a text of any length takes. A `Backend` is one. */
export type Workspace = Pick<Backend, 'memory' | 'breathe' | 'serverVersion'>;

/** A `Token`, its text, and its place in two arrays. */
export const BYTES_PER_TOKEN = 96;
/** What a token comes to in a parse tree, where the tree is densest. */
export const TREE_BYTES_PER_TOKEN = 200;
/** A statement may take this much even from a full budget, so that APPLY and DISCARD can always make room. */
export const ALLOWANCE = 256 * 1024;

/** With this many, the parser keeps the event loop for some ten milliseconds. */
const MAX_INLINE_TOKENS = 8192;
/** Below this, counting the tokens or keeping the result in a WeakMap costs as much as parsing. */
const SHORT_TEXT = 1024;

const trees = new WeakMap<Sql, Node[]>();
const tokenLists = new WeakMap<Sql, readonly Token[]>();

/** Charges what the text of a statement takes in one of its forms. */
export function chargeStatement(memory: Account, bytes: number): void {
  if (memory.held + bytes <= ALLOWANCE) memory.record(memory.held + bytes);
  else memory.charge(bytes, 'the tagged statement', 'Send it in parts, or pass its values as parameters.');
}

/** Like `parse`, but it charges the tree first, and lets other connections run. The tree is shared: do not change it. */
export async function parsePaced(workspace: Workspace, source: Sql): Promise<Node[]> {
  const known = trees.get(source);
  if (known) return known;
  const { length } = source.text;
  const tokens = length < SHORT_TEXT ? length / 3 : await countTokens(workspace, source, TREE_BYTES_PER_TOKEN);
  chargeStatement(workspace.memory, length + tokens * TREE_BYTES_PER_TOKEN);
  const inline = tokens <= MAX_INLINE_TOKENS && length <= MAX_INLINE_LENGTH;
  if (inline) await loadParser();
  try {
    const tree = inline ? parse(source) : await parseOnThread(workspace, source);
    if (length >= SHORT_TEXT) trees.set(source, tree);
    return tree;
  } catch (error) {
    throw isSyntaxError(error) && workspace.serverVersion > PARSER_VERSION ? blameParser(error, workspace) : error;
  }
}

/** Like `tokensOf`, but it charges the tokens first, and lets other connections run. */
export async function tokensPaced(workspace: Workspace, source: Sql): Promise<readonly Token[]> {
  const known = tokenLists.get(source);
  if (known) return known;
  const { length } = source.text;
  const count = length < SHORT_TEXT ? length / 3 : await countTokens(workspace, source, BYTES_PER_TOKEN);
  chargeStatement(workspace.memory, count * BYTES_PER_TOKEN);
  const tokens = await paced(workspace, tokenize(source));
  if (length >= SHORT_TEXT) tokenLists.set(source, tokens);
  return tokens;
}

export function isSyntaxError(error: unknown): error is PgError {
  return error instanceof PgError && error.code === SqlState.syntaxError;
}

/** Throws as soon as there are more than the budget has room for. */
async function countTokens(workspace: Workspace, { text }: Sql, bytesEach: number): Promise<number> {
  const { memory } = workspace;
  let count = 0;
  const visit = (): void => {
    if (++count * bytesEach > ALLOWANCE && !memory.fits(count * bytesEach)) chargeStatement(memory, count * bytesEach);
  };
  await paced(workspace, lex(text, visit));
  return count;
}

function blameParser(error: PgError, { serverVersion }: Workspace): PgError {
  const details = {
    detail: `pgmeta's parser knows the grammar of PostgreSQL ${PARSER_VERSION}, and the server is ${serverVersion}.`,
    hint: 'If the syntax is new, put that part in a view, or send the statement without the tag.',
  };
  return error.with(details, `pgmeta's parser cannot read this statement: ${error.message}`);
}
