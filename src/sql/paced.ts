import type { Backend } from './backend.js';
import { tokensOf } from './cursor.js';
import { type Node, parse, type Token } from './parser.js';
import type { Sql } from './text.js';

/** What reading a text of any length takes. */
export type Workspace = Pick<Backend, 'memory' | 'breathe' | 'serverVersion'>;

export async function parsePaced(_workspace: Workspace, source: Sql): Promise<Node[]> {
  return parse(source);
}

export async function tokensPaced(_workspace: Workspace, source: Sql): Promise<readonly Token[]> {
  return tokensOf(source);
}
