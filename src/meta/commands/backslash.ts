import { readCommandLine } from '../../schema/psql/command-line.js';
import type { Description } from '../../sql/backend.js';
import type { TokenCursor } from '../../sql/cursor.js';
import { Sql } from '../../sql/text.js';
import type { Action, Command, Context, Result } from '../command.js';
import { listing } from './listing.js';

const psql = (): Promise<typeof import('../../schema/psql/index.js')> => import('../../schema/psql/index.js');

/** One of psql's commands. `source` is the text from the backslash on. */
function backslashCommand(source: Sql): Action {
  const command = readCommandLine(source);
  if (command.output === 'text') {
    return listing(['text'], async ({ backend }) => (await psql()).runAsText(backend, command));
  }
  return {
    kind: 'action',
    async describe({ backend }: Context): Promise<Description> {
      return { parameterTypes: [], columns: await (await psql()).describeListing(backend, command) };
    },
    run: async ({ backend }: Context): Promise<Result> => (await psql()).runListing(backend, command),
    explain: async ({ backend }: Context): Promise<string> => (await psql()).listingQuery(backend, command),
  };
}

/** Gives the backslash commands a name, under which HELP lists them. */
export const psqlCommand: Command = {
  name: 'psql',
  use: 'Schema',
  syntax: '[PSQL] \\command',
  summary: "psql's \\d commands",
  example: 'PSQL \\dt',
  forms: ['[PSQL] \\command [pattern]', 'PSQL'],
  description:
    "Runs one of psql's commands from any client: the \\d family, \\l, \\z, \\sf, \\sv or \\h, with patterns, S and +. " +
    'They also work with no tag, as in \\dt order*. \\? lists them, and so does PSQL alone.',
  parse(input: TokenCursor): Action {
    if (!input.peek()) return backslashCommand(Sql.from('\\?'));
    if (input.peek()?.kind !== 'backslash') throw input.unexpected('Expected a backslash command here, such as \\dt.');
    const { start, end } = input.next();
    input.expectEnd();
    return backslashCommand(input.source.slice(start, end));
  },
};
