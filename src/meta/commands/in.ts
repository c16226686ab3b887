import { NoEditError } from '../../edit/edits.js';
import type { Description } from '../../sql/backend.js';
import type { TokenCursor } from '../../sql/cursor.js';
import { closestWord } from '../../sql/suggest.js';
import { sql } from '../../sql/text.js';
import { PgError, SqlState } from '../../wire/error.js';
import type { Parameter } from '../../wire/values.js';
import type { Action, Command, Context, Result } from '../command.js';

/** As for any name in PostgreSQL. Cutting a longer one could give two callers the same edit. */
const MAX_NAME_BYTES = 63;

export function inCommand(commands: readonly Command[]): Command {
  return {
    name: 'in',
    use: 'Pool',
    syntax: 'IN name command',
    summary: 'use a named edit',
    example: 'IN typo EDIT messages',
    description:
      'Runs a command on the edit of that name, which any connection with the same database and roles can use. It ' +
      'lasts until DISCARD, or until it has been unused for --keep-edits.',
    terms: { name: 'an identifier or a string.', command: 'EDIT, SET, APPLY, or any other command of an edit.' },
    async parse(input: TokenCursor): Promise<Action> {
      const name = await readName(input);
      const command = commands.find((candidate) => input.accept(candidate.name));
      if (!command) throw notAnEditCommand(input, commands);
      const action = await parseAction(command, input);
      const peek = async (context: Context): Promise<Context> => ({
        ...context,
        edits: await context.edits.peek(context.backend, name),
      });
      return {
        kind: 'action',
        describe: async (context: Context, declaredTypes: readonly number[]): Promise<Description> =>
          action.describe(await peek(context), declaredTypes),
        run: (context: Context, parameters: readonly Parameter[]): Promise<Result> =>
          context.edits.use(context.backend, name, (edits) => action.run({ ...context, edits }, parameters)),
        explain: async (context: Context): Promise<string | null> =>
          (await action.explain?.(await peek(context))) ?? null,
      };
    },
  };
}

/** The same command on the connection's own edit. Where there is none, its error says whether one was kept. */
export function onOwnEdit(command: Command): Command {
  return {
    ...command,
    async parse(input: TokenCursor): Promise<Action> {
      const action = await parseAction(command, input);
      return {
        ...action,
        describe: (context: Context, declaredTypes: readonly number[]): Promise<Description> =>
          action.describe(context, declaredTypes).catch((error) => mentionKept(context, error)),
        run: (context: Context, parameters: readonly Parameter[]): Promise<Result> =>
          action.run(context, parameters).catch((error) => mentionKept(context, error)),
      };
    },
  };
}

async function mentionKept({ backend, edits, tag }: Context, error: unknown): Promise<never> {
  if (!(error instanceof NoEditError)) throw error;
  const newest = (await edits.kept(backend)).at(-1);
  if (!newest) throw error;
  const kept = `An earlier edit with staged changes was kept: see ${newest.prefix} DIFF, and ${tag} EDITS.`;
  throw error.with({ hint: `${kept}\n${error.details.hint}` });
}

async function parseAction(command: Command, input: TokenCursor): Promise<Action> {
  const action = await command.parse(input);
  if (action.kind !== 'action') throw new Error(`${command.name} is not an action`);
  return action;
}

async function readName(input: TokenCursor): Promise<string> {
  const { position } = input;
  const token = input.peek();
  if (token?.kind === 'parameter')
    throw input.unexpected("An edit's name is an identifier or a string, not a parameter.");
  const name = token?.kind === 'string' ? await readString(input) : input.name();
  // The parser has cut a quoted name already.
  const written = token?.kind === 'quotedName' ? token.text.slice(1, -1).replaceAll('""', '"') : name;
  if (name !== '' && Buffer.byteLength(written) <= MAX_NAME_BYTES) return name;
  throw new PgError(SqlState.syntaxError, `an edit's name must have from 1 to ${MAX_NAME_BYTES} bytes`, { position });
}

async function readString(input: TokenCursor): Promise<string> {
  const { start, end } = input.next();
  const [statement] = await input.parse(sql`NOTIFY edit, ${input.source.slice(start, end)}`);
  return (statement && 'NotifyStmt' in statement && statement.NotifyStmt.payload) || '';
}

function notAnEditCommand(input: TokenCursor, commands: readonly Command[]): PgError {
  const names = commands.map(({ name }) => name.toUpperCase());
  const closest = closestWord(input.peek()?.text ?? '', names);
  return input.unexpected(
    closest ? `Did you mean ${closest}?` : `After IN and a name comes one of: ${names.join(', ')}.`,
  );
}
