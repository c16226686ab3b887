import type { LocalQuery } from '../../functions/index.js';
import type { Backend, Description } from '../../sql/backend.js';
import { type TokenCursor, tokensOf } from '../../sql/cursor.js';
import type { Sql } from '../../sql/text.js';
import { PgError } from '../../wire/error.js';
import { type Parameter, textColumn } from '../../wire/values.js';
import type { Action, Command, Context, Result } from '../command.js';
import { type Plan, type Route, serverSql } from '../plan.js';
import { findTags, type Piece } from '../tags.js';

const COLUMNS = ['route', 'sql'].map(textColumn);

/** `planStatement` is passed in because it reads the table of commands, which holds this one. */
export function explainCommand(planStatement: (piece: Piece, tag: string) => Plan): Command {
  return {
    name: 'explain',
    syntax: 'EXPLAIN statement',
    summary: 'Shows the route that a tagged statement would take, and the SQL that the server would get.',
    example: "EXPLAIN SELECT array_sort('{2,1}'::int[])",
    parse(input: TokenCursor): Action {
      if (!input.peek()) throw input.unexpected('EXPLAIN takes a command or a query.');
      const source: Sql = input.rest();
      const tokens = tokensOf(source);
      const hasParameters = tokens.some(({ kind }) => kind === 'parameter');
      const planFor = ({ tag }: Context): Plan => {
        // A write can be explained too, with the comment that it would need.
        const [piece] = findTags(source, tokens, tag.toLowerCase());
        return planStatement(piece && piece.spelling !== 'untagged' ? piece : { spelling: 'word', source }, tag);
      };
      return {
        kind: 'action',
        async describe(context: Context, declaredTypes: readonly number[]): Promise<Description> {
          const parameterTypes = hasParameters ? await parameterTypesOf(planFor(context), context, declaredTypes) : [];
          return { parameterTypes, columns: COLUMNS };
        },
        async run(context: Context, parameters: readonly Parameter[]): Promise<Result> {
          return { columns: COLUMNS, rows: [await explain(planFor(context), context, parameters)] };
        },
      };
    },
  };
}

async function parameterTypesOf(plan: Plan, context: Context, declared: readonly number[]): Promise<readonly number[]> {
  if (plan.kind === 'action') return (await plan.describe(context, declared)).parameterTypes;
  const local = plan.kind === 'query' ? plan.local(declared) : undefined;
  if (local) return local.parameterTypes;
  const { sql } = await serverSql(plan, context, declared);
  return (await context.backend.describe(sql, declared)).parameterTypes;
}

async function explain(
  plan: Plan,
  context: Context,
  parameters: readonly Parameter[],
): Promise<[Route, string | null]> {
  if (plan.kind === 'action') return ['command', (await plan.explain?.(context)) ?? null];
  const types = parameters.map(({ typeOid }) => typeOid);
  const local = plan.kind === 'query' ? plan.local(types) : undefined;
  if (local && (await staysLocal(local, context.backend, parameters))) return ['local', null];
  const { route, sql } = await serverSql(plan, context, types);
  return [route, sql.text.trim()];
}

async function staysLocal(local: LocalQuery, backend: Backend, parameters: readonly Parameter[]): Promise<boolean> {
  // Without the values, the best that can be said is that the statement qualifies.
  if (parameters.length < local.parameterTypes.length) return true;
  try {
    return (await local.evaluate(backend, parameters, [])) !== undefined;
  } catch (error) {
    // The function's own error is a local answer too.
    if (error instanceof PgError) return true;
    throw error;
  }
}
