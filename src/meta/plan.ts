import { type LocalQuery, planLocal, rewriteFunctions } from '../functions/index.js';
import type { Node } from '../sql/parser.js';
import type { Sql } from '../sql/text.js';
import type { Action, Context, Translation } from './command.js';
import { type Piece, terminated } from './tags.js';

/** The way that a tagged statement goes. */
export type Route = 'local' | 'rewrite' | 'forward' | 'command';

/** What a tagged statement asks for. It holds nothing of one connection, so it can be cached by text. */
export type Plan = FunctionQuery | Action | Translation;

/** A local plan is made with no pause, so a longer statement is left to the server. */
const MAX_LOCAL_TOKENS = 20_000;

/** A statement with a tag but no command: plain SQL that may call the functions. */
export class FunctionQuery {
  readonly kind = 'query';
  readonly source: Sql;
  /** Undefined for text that only the server is to read. */
  readonly tree: Node | undefined;
  readonly terminator: Sql | undefined;
  /** Whether the server analyses it only when it is executed, as it does CREATE TABLE. */
  readonly isUtility: boolean;
  /** False if more than the text decides whether it is tagged, or if a warning goes before its answer. */
  readonly mayReplay: boolean;
  /** How often the proxy has answered it. Only a cached plan gets past 1. */
  answers = 0;
  private readonly mayBeLocal: boolean;
  private lastLocal: { readonly types: string; readonly query: LocalQuery | undefined } | undefined;

  constructor({ source, terminator, outline }: Piece, tree: Node | undefined) {
    this.source = source;
    this.tree = tree;
    this.terminator = terminator;
    this.isUtility = !outline.hasCommand && !outline.isPlannable;
    this.mayReplay = outline.isTagged && !outline.misplaced;
    this.mayBeLocal = outline.tokens <= MAX_LOCAL_TOKENS;
  }

  local(declaredTypes: readonly number[]): LocalQuery | undefined {
    if (!this.tree || !this.mayBeLocal) return undefined;
    const types = declaredTypes.join();
    if (this.lastLocal?.types !== types) {
      this.lastLocal = { types, query: planLocal(this.source, this.tree, declaredTypes) };
    }
    return this.lastLocal.query;
  }
}

/** The SQL that the server gets in a statement's place. */
export async function serverSql(
  plan: FunctionQuery | Translation,
  context: Context,
  declaredTypes: readonly number[],
): Promise<{ readonly route: Route; readonly sql: Sql }> {
  if (plan.kind === 'translation') return { route: 'command', sql: await plan.translate(context, declaredTypes) };
  const sql = plan.tree ? await rewriteFunctions(context.backend, plan.source) : plan.source;
  return { route: sql === plan.source ? 'forward' : 'rewrite', sql: terminated(sql, plan.terminator) };
}
