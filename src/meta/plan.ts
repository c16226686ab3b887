import { type LocalQuery, planLocal, rewriteFunctions } from '../functions/index.js';
import type { Node } from '../sql/parser.js';
import type { Sql } from '../sql/text.js';
import type { Action, Context, Translation } from './command.js';

/** The way that a tagged statement goes. */
export type Route = 'local' | 'rewrite' | 'forward' | 'command';

/** What a tagged statement asks for. It holds nothing of one connection, so it can be cached by text. */
export type Plan = FunctionQuery | Action | Translation;

/** A statement with a tag but no command: plain SQL that may call the functions. */
export class FunctionQuery {
  readonly kind = 'query';
  readonly source: Sql;
  /** Undefined for text that only the server may judge. */
  readonly tree: Node | undefined;
  /** How often the proxy has answered it. Only a cached plan gets past 1. */
  answers = 0;
  private lastLocal: { readonly types: string; readonly query: LocalQuery | undefined } | undefined;

  constructor(source: Sql, tree: Node | undefined) {
    this.source = source;
    this.tree = tree;
  }

  local(declaredTypes: readonly number[]): LocalQuery | undefined {
    const types = declaredTypes.join();
    if (this.lastLocal?.types !== types) {
      this.lastLocal = { types, query: this.tree && planLocal(this.source, this.tree, declaredTypes) };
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
  return { route: sql === plan.source ? 'forward' : 'rewrite', sql };
}
