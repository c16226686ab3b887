import type { Backend } from '../../sql/backend.js';
import type { SelectStmt } from '../../sql/parser.js';
import { arrayLiteral, quoteName } from '../../sql/quote.js';
import { each, paced } from '../../sql/work.js';
import { aliasesInGroupBy, type TableColumns } from './keys.js';
import { joinsOf } from './level.js';

const COLUMNS = `
  SELECT relation, attname FROM pg_catalog.unnest($1::pg_catalog.text[]) AS relation
    JOIN pg_catalog.pg_attribute ON attrelid OPERATOR(pg_catalog.=) pg_catalog.to_regclass(relation)
   WHERE attname OPERATOR(pg_catalog.=) ANY ($2)`;

/** Asks, in one query, which of the aliases that these queries group by are columns of their tables too. */
export async function lookUpColumns(
  backend: Backend,
  selects: ReadonlySet<SelectStmt>,
  withNames: ReadonlySet<string | undefined>,
): Promise<TableColumns> {
  const [tables, aliases] = [new Set<string>(), new Set<string>()];
  const note = (select: SelectStmt): void => {
    const own = aliasesInGroupBy(select);
    for (const alias of own) aliases.add(alias);
    for (const table of own.length > 0 ? tablesOf(select, withNames) : []) tables.add(table);
  };
  await paced(backend, each(selects, note));
  if (tables.size === 0) return () => false;
  const { rows } = await backend.run({ sql: COLUMNS, parameters: [[...tables], [...aliases]].map(arrayLiteral) });
  const found = new Set(rows.map(([table, column]) => `${table} ${column}`));
  return (select, name) => tablesOf(select, withNames).some((table) => found.has(`${table} ${name}`));
}

/** The tables in FROM whose columns go by their own names. */
function tablesOf({ fromClause = [] }: SelectStmt, withNames: ReadonlySet<string | undefined>): string[] {
  const joins = joinsOf(fromClause);
  if (joins.some(({ alias }) => alias?.colnames)) return [];
  return [...fromClause, ...joins.flatMap(({ larg, rarg }) => [larg, rarg])].flatMap((item) => {
    const { schemaname, relname, alias } = item && 'RangeVar' in item ? item.RangeVar : {};
    if (!relname || alias?.colnames || (!schemaname && withNames.has(relname))) return [];
    return [...(schemaname ? [schemaname] : []), relname].map(quoteName).join('.');
  });
}
