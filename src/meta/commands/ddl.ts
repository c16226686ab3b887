import { KINDS, type ObjectName } from '../../schema/lookup/name.js';
import type { TokenCursor } from '../../sql/cursor.js';
import { parse } from '../../sql/parser.js';
import { quoteName } from '../../sql/quote.js';
import { sql } from '../../sql/text.js';
import { findNodes } from '../../sql/tree.js';
import { PgError, SqlState } from '../../wire/error.js';
import type { Action, Command } from '../command.js';
import { listing } from './listing.js';

export const ddlCommand: Command = {
  name: 'ddl',
  use: 'Schema',
  syntax: 'DDL name',
  summary: 'the CREATE script',
  example: 'DDL orders',
  forms: ['DDL [kind] name', 'DDL [kind] name(type, ...)'],
  description:
    'Gives the statements that create an object again, with its constraints, indexes, triggers, comments and grants.',
  terms: {
    kind: 'TABLE, FOREIGN TABLE, VIEW, MATERIALIZED VIEW, SEQUENCE, INDEX, TYPE, DOMAIN, FUNCTION, PROCEDURE or ROUTINE.',
    type: "the type of a routine's argument.",
  },
  parse(input: TokenCursor): Action {
    const name = readObjectName(input);
    return listing(['statement'], async ({ backend }) => {
      const { scriptOf } = await import('../../schema/ddl.js');
      return (await scriptOf(backend, name)).map((statement) => [statement]);
    });
  },
};

function readObjectName(input: TokenCursor): ObjectName {
  const kind = KINDS.find((candidate) => acceptKind(input, candidate.split(' ')));
  const first = input.name();
  const [schema, name] = input.accept('.') ? [first, input.name()] : [undefined, first];
  if (input.sees('.')) throw input.unexpected('Leave out the name of the database.');
  const argumentTypes = input.sees('(') ? readArgumentTypes(input) : undefined;
  input.expectEnd();
  return { kind, schema, name, argumentTypes };
}

/** An object can be called "view", so the words are a kind only if a name follows. */
function acceptKind(input: TokenCursor, words: readonly string[]): boolean {
  const next = input.peek(words.length)?.kind;
  const isKind = words.every((word, ahead) => input.sees(word, ahead)) && (next === 'word' || next === 'quotedName');
  return isKind && words.every((word) => input.accept(word));
}

/** As in DROP ROUTINE, the arguments may have names and modes. The statement is only parsed. */
function readArgumentTypes(input: TokenCursor): string[] {
  const { position } = input;
  const start = input.peek()?.start ?? 0;
  let end = start;
  for (let depth = 0; end === start || depth > 0; end = input.next().end) {
    depth += Number(input.sees('(')) - Number(input.sees(')'));
  }
  const [routine] = findNodes(parse(sql`DROP ROUTINE f ${input.source.slice(start, end)}`), 'ObjectWithArgs');
  return findNodes(routine?.objargs, 'TypeName').map(({ names, arrayBounds, pct_type: isOfColumn }) => {
    if (isOfColumn)
      throw new PgError(SqlState.featureNotSupported, 'DDL takes the names of types, not %TYPE', { position });
    const parts = findNodes(names, 'String').map(({ sval = '' }) => quoteName(sval));
    return `${parts.join('.')}${arrayBounds ? '[]' : ''}`;
  });
}
