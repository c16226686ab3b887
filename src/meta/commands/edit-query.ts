import { analyse, parseSelect } from '../../edit/plan/analyse.js';
import type { Plan, PlanOptions } from '../../edit/plan/plan.js';
import { rewriteFunctions } from '../../functions/index.js';
import type { Backend, Description } from '../../sql/backend.js';
import type { TokenCursor } from '../../sql/cursor.js';
import type { Sql } from '../../sql/text.js';
import { parameterCount } from '../../sql/tree.js';
import type { Parameter } from '../../wire/values.js';
import { noParameter } from './operands.js';
import { bracketed } from './staging.js';

export const PLAN_OPTIONS = {
  table(input: TokenCursor): string[] {
    const first = input.name();
    return input.accept('.') ? [first, input.name()] : [first];
  },
  key: (input: TokenCursor): string[] => [...new Set(bracketed(input, () => input.name()))],
};

/** The SELECT that ends an EDIT or SQL command. */
export class EditQuery {
  private readonly source: Sql;
  private readonly options: PlanOptions;
  private readonly parameterCount: number;

  constructor(input: TokenCursor, options: PlanOptions) {
    if (!input.peek()) throw input.unexpected('Expected a SELECT here.');
    this.source = input.rest();
    this.options = options;
    this.parameterCount = parameterCount(parseSelect(this.source));
  }

  async describe(backend: Backend, declaredTypes: readonly number[]): Promise<Description> {
    return backend.describe(await rewriteFunctions(backend, this.source), declaredTypes);
  }

  async plan(backend: Backend, parameters: readonly Parameter[]): Promise<Plan> {
    if (parameters.length < this.parameterCount) throw noParameter(this.parameterCount);
    return { ...(await this.analyse(backend, parameters)), text: this.source.text.trim() };
  }

  /** The query with its hidden keys. */
  async explain(backend: Backend): Promise<string> {
    return (await this.analyse(backend, [])).query.text.trim();
  }

  private async analyse(backend: Backend, parameters: readonly Parameter[]): Promise<Plan> {
    return analyse(backend, await rewriteFunctions(backend, this.source), parameters, this.options);
  }
}
