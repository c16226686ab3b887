import type { LocalQuery } from '../../functions/index.js';
import type { Backend, Description } from '../../sql/backend.js';
import type { TokenCursor } from '../../sql/cursor.js';
import { isSyntaxError, parsePaced, tokensPaced, type Workspace } from '../../sql/paced.js';
import { PARSER_VERSION } from '../../sql/parser.js';
import type { Sql } from '../../sql/text.js';
import { paced } from '../../sql/work.js';
import { PgError, SqlState } from '../../wire/error.js';
import { type Parameter, textColumn } from '../../wire/values.js';
import type { Action, Command, Context, Result } from '../command.js';
import { type Outline, outlineStatements } from '../outline.js';
import { type Plan, type Route, serverSql } from '../plan.js';
import { type Piece, pieceOf } from '../tags.js';

const COLUMNS = ['route', 'sql'].map(textColumn);

type Planner = (piece: Piece, tag: string, workspace: Workspace) => Promise<Plan>;

/** `planStatement` is passed in because it reads the table of commands, which holds this one. */
export function explainCommand(planStatement: Planner): Command {
  return {
    name: 'explain',
    use: 'Debug',
    syntax: 'EXPLAIN statement',
    summary: 'what would be sent',
    example: 'EXPLAIN SELECT uuidv7()',
    forms: ['EXPLAIN query', 'EXPLAIN command'],
    description:
      'Shows the route that a tagged statement would take (local, rewrite, forward or command), and the SQL that ' +
      "the server would get. It runs nothing. Leave out the statement's own tag, but give a write its comment.",
    parse(input: TokenCursor): Action {
      if (!input.peek()) throw input.unexpected('EXPLAIN takes a command or a query.');
      const source = input.rest();
      const planFor = async (context: Context): Promise<Plan> =>
        planStatement(await pieceToExplain(source, context), context.tag, context.backend);
      return {
        kind: 'action',
        async describe(context: Context, declaredTypes: readonly number[]): Promise<Description> {
          const hasParameters = (await tokensPaced(context.backend, source)).some(({ kind }) => kind === 'parameter');
          const parameterTypes = hasParameters
            ? await parameterTypesOf(await planFor(context), context, declaredTypes)
            : [];
          return { parameterTypes, columns: COLUMNS };
        },
        async run(context: Context, parameters: readonly Parameter[]): Promise<Result> {
          return { columns: COLUMNS, rows: [await explain(await planFor(context), context, parameters)] };
        },
      };
    },
  };
}

/** A write can be explained too, with the comment that it would need. */
async function pieceToExplain(source: Sql, { tag, backend }: Context): Promise<Piece> {
  let outline: Outline | undefined;
  const found = (statement: Outline): void => {
    outline ??= statement;
  };
  await paced(backend, outlineStatements(source.text, tag.toLowerCase(), true, { found }));
  if (!outline) throw new PgError(SqlState.syntaxError, 'EXPLAIN takes a command or a query');
  const piece = pieceOf(source, outline);
  return piece.spelling === 'plain' && (await mayBeSql(piece, backend)) ? piece : { ...piece, spelling: 'command' };
}

/** Behind its first word, a plain tag may also stand beside a command. */
async function mayBeSql({ source, outline }: Piece, backend: Backend): Promise<boolean> {
  if (outline.opensWithPlainTag) return true;
  return parsePaced(backend, source).then(
    () => true,
    (error) => !isSyntaxError(error) || backend.serverVersion > PARSER_VERSION,
  );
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
    if (error instanceof PgError && error.code !== SqlState.queryCanceled) return true;
    throw error;
  }
}
