import { analyse, expectSelect, nodesOf } from '../../edit/plan/analyse.js';
import type { Plan, PlanOptions } from '../../edit/plan/plan.js';
import { rewriteFunctions } from '../../functions/index.js';
import type { Backend, Description } from '../../sql/backend.js';
import type { TokenCursor } from '../../sql/cursor.js';
import { parsePaced } from '../../sql/paced.js';
import { type Sql, sql } from '../../sql/text.js';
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

  private constructor(source: Sql, options: PlanOptions) {
    this.source = source;
    this.options = options;
  }

  static async read(input: TokenCursor, options: PlanOptions): Promise<EditQuery> {
    if (!input.peek()) throw input.unexpected("Expected a SELECT or a table's name here.");
    const source = readQueryOrTable(input);
    expectSelect(await input.parse(source));
    return new EditQuery(source, options);
  }

  async describe(backend: Backend, declaredTypes: readonly number[]): Promise<Description> {
    return backend.describe(await rewriteFunctions(backend, this.source), declaredTypes);
  }

  async plan(backend: Backend, parameters: readonly Parameter[]): Promise<Plan> {
    const used = await nodesOf(backend, await parsePaced(backend, this.source), 'ParamRef');
    const highest = used.reduce((most, { number = 0 }) => Math.max(most, number), 0);
    if (parameters.length < highest) throw noParameter(highest);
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

const AFTER_NAME = ['order', 'limit', 'offset', 'fetch', 'for', ';'];

/** A table's name stands for all of its rows, or for those that a WHERE behind it picks. */
export function readQueryOrTable(input: TokenCursor): Sql {
  const isName = (ahead: number): boolean => ['word', 'quotedName'].includes(input.peek(ahead)?.kind ?? '');
  if (!isName(0) || ['select', 'table', 'with'].some((word) => input.sees(word))) return input.rest();
  let length = input.sees('only') && isName(1) ? 2 : 1;
  while (input.sees('.', length) && isName(length + 1)) length += 2;
  const alias = input.sees('as', length) ? length + 1 : length;
  // Two words alone could be another statement, so an alias counts only before a clause that can use it.
  const aliased = isName(alias) && (input.sees('where', alias + 1) || input.sees('order', alias + 1));
  if (aliased || input.sees('where', length)) return sql`SELECT * FROM ${input.rest()}`;
  const alone = !input.peek(length) || AFTER_NAME.some((word) => input.sees(word, length));
  return alone ? sql`TABLE ${input.rest()}` : input.rest();
}
