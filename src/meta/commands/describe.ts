import { rewriteFunctions } from '../../functions/index.js';
import type { Backend, Description } from '../../sql/backend.js';
import type { TokenCursor } from '../../sql/cursor.js';
import type { Sql } from '../../sql/text.js';
import { booleanColumn, type Parameter, textColumn } from '../../wire/values.js';
import type { Action, Command, Context, Result } from '../command.js';

const COLUMNS = [
  ...['name', 'type'].map(textColumn),
  booleanColumn('nullable'),
  ...['default', 'key', 'references', 'comment'].map(textColumn),
];

export const describeCommand: Command = {
  name: 'describe',
  use: 'Schema',
  syntax: 'DESCRIBE name',
  summary: 'list the columns',
  example: 'DESCRIBE orders',
  forms: ['DESCRIBE name', 'DESCRIBE query'],
  description:
    'Gives a row for each column of a table, a view or a query: name, type, nullable, default, key, references ' +
    'and comment. A query is not run.',
  parse(input: TokenCursor): Action {
    if (!input.peek()) throw input.unexpected('Expected a name or a query here.');
    return !input.peek(1) || input.sees('.', 1) ? ofRelation(readName(input)) : ofQuery(input.rest());
  },
};

function readName(input: TokenCursor): string[] {
  const parts = [input.name()];
  while (parts.length < 3 && input.accept('.')) parts.push(input.name());
  input.expectEnd();
  return parts;
}

function ofRelation(name: readonly string[]): Action {
  return {
    kind: 'action',
    describe: async (): Promise<Description> => ({ parameterTypes: [], columns: COLUMNS }),
    async run({ backend }: Context): Promise<Result> {
      const { describeRelation } = await import('../../schema/describe/columns.js');
      return { columns: COLUMNS, rows: await describeRelation(backend, name) };
    },
  };
}

function ofQuery(query: Sql): Action {
  const analyse = async (backend: Backend, types: readonly number[]): Promise<Description> =>
    backend.describe(await rewriteFunctions(backend, query), types);
  return {
    kind: 'action',
    async describe({ backend }: Context, declaredTypes: readonly number[]): Promise<Description> {
      const { parameterTypes } = await analyse(backend, declaredTypes);
      return { parameterTypes, columns: COLUMNS };
    },
    async run({ backend }: Context, parameters: readonly Parameter[]): Promise<Result> {
      const { describeResult } = await import('../../schema/describe/columns.js');
      const { columns = [] } = await analyse(
        backend,
        parameters.map(({ typeOid }) => typeOid),
      );
      return { columns: COLUMNS, rows: await describeResult(backend, query, columns) };
    },
  };
}
