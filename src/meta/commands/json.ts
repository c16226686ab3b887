import { distinctNames } from '../../edit/plan/names.js';
import { rewriteFunctions } from '../../functions/index.js';
import type { TokenCursor } from '../../sql/cursor.js';
import { quoteName } from '../../sql/quote.js';
import { type Sql, sql } from '../../sql/text.js';
import { onlyReads } from '../../sql/tree.js';
import { PgError, SqlState } from '../../wire/error.js';
import type { Command, Context, Translation } from '../command.js';
import { flag, readOptions } from '../options.js';
import { readQueryOrTable } from './edit-query.js';
import { queryForms } from './terms.js';

export const jsonCommand: Command = {
  name: 'json',
  use: 'Export',
  syntax: 'JSON query',
  summary: 'rows as JSON',
  example: 'JSON posts',
  forms: queryForms('JSON [(expanded)]'),
  description:
    'Gives the rows of a table or a query as the lines of one JSON array, which psql -At prints as a valid document.',
  terms: { expanded: 'puts each field on its own line.' },
  async parse(input: TokenCursor): Promise<Translation> {
    const { expanded = false } = readOptions(input, { expanded: flag });
    const query = await readQuery(input);
    return {
      kind: 'translation',
      async translate({ backend }: Context, declaredTypes: readonly number[]): Promise<Sql> {
        const rewritten = await rewriteFunctions(backend, query);
        const { columns = [] } = await backend.describe(rewritten, declaredTypes);
        return lines(rewritten, aliasesFor(columns.map(({ name }) => name)), expanded ? FIELD_LINES : OBJECT_LINE);
      },
    };
  },
};

async function readQuery(input: TokenCursor): Promise<Sql> {
  if (!input.peek()) throw input.unexpected('Expected a query here.');
  const { position } = input;
  const query = readQueryOrTable(input);
  if ((await input.parse(query)).every(onlyReads)) return query;
  throw new PgError(SqlState.featureNotSupported, 'JSON takes only a query that reads', {
    hint: 'For the rows that a statement writes, use RETURNING to_json(…).',
    position,
  });
}

/** In JSON text, a raw line break can only be space between tokens. */
function oneLine(json: string): string {
  return `pg_catalog.replace(pg_catalog.replace(${json}::pg_catalog.text, E'\\n', ' '), E'\\r', ' ')`;
}

const OBJECT_LINE = `ARRAY[pg_catalog.concat(${oneLine('object')}, comma)]`;

/** The LIMIT cuts nothing. It makes the planner expect ten fields, not a hundred, which holds off JIT compilation. */
const FIELD_LINES = `ARRAY['  {'] || ARRAY(
  SELECT pg_catalog.concat('    ', pg_catalog.to_json((field).key), ': ', ${oneLine('(field).value')},
                           pg_catalog.lead(','::pg_catalog.text) OVER ())
    FROM (SELECT pg_catalog.json_each(object) AS field
           LIMIT pg_catalog.octet_length(object::pg_catalog.text)) AS fields) || pg_catalog.concat('  }', comma)`;

/**
 * One statement, so that the lines stream. `lead` looks one row ahead for the comma. The outer
 * join gives an empty result its brackets, where the branches of a UNION could run in any order.
 */
function lines(query: Sql, aliases: string, linesOfObject: string): Sql {
  return sql`SELECT pg_catalog.unnest(CASE
  WHEN object IS NULL THEN ARRAY['[]']
  ELSE CASE WHEN number = 1 THEN ARRAY['['] END || (${linesOfObject}) || CASE WHEN comma IS NULL THEN ARRAY[']'] END
  END) AS json
FROM (SELECT) AS once LEFT JOIN (
  SELECT object, pg_catalog.row_number() OVER () AS number, pg_catalog.lead(','::pg_catalog.text) OVER () AS comma
    FROM (SELECT pg_catalog.to_json(query.*) AS object FROM (${query}
) AS query${aliases} OFFSET 0) AS objects) AS numbered ON true`;
}

/** Readers of JSON keep only one field of each name. */
function aliasesFor(names: readonly string[]): string {
  return new Set(names).size === names.length ? '' : ` (${distinctNames(names).map(quoteName).join(', ')})`;
}
