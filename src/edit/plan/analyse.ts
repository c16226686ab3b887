import type { Backend } from '../../sql/backend.js';
import { parse, type SelectStmt } from '../../sql/parser.js';
import type { Sql } from '../../sql/text.js';
import { findNodes, onlyReads } from '../../sql/tree.js';
import { PgError, SqlState } from '../../wire/error.js';
import type { Column, Parameter } from '../../wire/values.js';
import { EditState } from '../error.js';
import { arrayLiteral } from '../literals.js';
import { Clauses } from './clauses.js';
import { confirmOrigins, uniqueNames } from './columns.js';
import { HiddenKeys, reference } from './hidden-keys.js';
import { chooseKey, type Key, keyParts, resolveGivenKey } from './keys.js';
import { lostIdentity, type Occurrence, type Origin, Tracer } from './origins.js';
import type { Plan, PlanColumn, PlanOptions, Source } from './plan.js';
import { attributeRefusal, notEditable, tableRefusal, unsupported } from './refusals.js';
import { loadCatalog } from './tables.js';

const NEEDS_A_TABLE = "Select columns that come straight from a table's rows.";

/** Refuses what is plainly not a query with rows of tables. */
export function parseSelect(query: Sql): SelectStmt {
  const [statement] = parse(query);
  if (!statement) throw new PgError(SqlState.syntaxError, 'syntax error at end of input', { hint: 'Add a SELECT.' });
  if (!('SelectStmt' in statement) || !onlyReads(statement)) {
    throw new PgError(SqlState.featureNotSupported, 'only a SELECT that writes nothing can be edited', {
      hint: 'Select the rows that you want to change.',
    });
  }
  const lost = lostIdentity(statement.SelectStmt);
  if (lost) throw notEditable(`a result of ${lost} has no row identity`, NEEDS_A_TABLE);
  return statement.SelectStmt;
}

export async function analyse(
  backend: Backend,
  query: Sql,
  parameters: readonly Parameter[],
  options: PlanOptions,
): Promise<Plan> {
  const select = parseSelect(query);
  const declaredTypes = parameters.map(({ typeOid }) => typeOid);
  const { columns = [], parameterTypes } = await backend.describe(query, declaredTypes);
  const typeOids = columns.map(({ typeOid }) => typeOid);
  const catalog = await loadCatalog(backend, findNodes(select, 'RangeVar'), typeOids);
  const tracer = new Tracer(select, catalog);
  const origins = confirmOrigins(tracer.fields, columns);
  const names = uniqueNames(columns);

  const occurrences = [...new Set(origins.flatMap((origin) => origin?.occurrence ?? []))];
  if (occurrences.length === 0)
    throw notEditable('aggregates and other expressions have no row identity', NEEDS_A_TABLE);
  const named = options.table && findOccurrence(occurrences, options.table);
  const shown = names.flatMap((name, index) => (origins[index] ? { name, attribute: origins[index].attribute } : []));
  const tables = [...new Set((named ? [named] : occurrences).map(({ table }) => table))];
  const given = options.key && resolveGivenKey(options.key, tables, shown);

  const hidden = new HiddenKeys(origins);
  const sources = new Map<Occurrence, Source>();
  for (const occurrence of occurrences.filter(({ obstacle }) => !obstacle)) {
    const key = chooseKey(occurrence.table, given?.table === occurrence.table ? given.attributes : undefined);
    if (typeof key === 'string') occurrence.obstacle = key;
    else sources.set(occurrence, sourceOf(occurrence, key, origins, hidden));
  }
  if (sources.size === 0) throw notEditable(`no column can be written: ${occurrences[0]?.obstacle}`);

  const only = tracer.inputs === 1 ? occurrences[0] : undefined;
  const chosen = named ?? only;
  const target = chosen && sources.get(chosen);
  const noTarget = unsupported(chosen?.obstacle ?? 'the query is a join; say which table with the option table NAME');
  const clauses = new Clauses(query);
  const replacements = hidden.replacements(clauses);
  const calls = findNodes(select, 'FuncCall');
  const independentRows = only?.selects.length === 1 && !calls.some(({ over }) => over);
  const end = independentRows ? clauses.endOfFrom(select) : undefined;
  const { searchPath, typeNames } = await readNames(backend, columns);
  return {
    text: query.text.trim(),
    query: query.splice(replacements),
    // The client's bytes may be a view of a buffer that it would be wasteful to keep.
    parameters: parameters.map(({ binary, bytes }, index) => ({
      typeOid: parameterTypes[index] ?? 0,
      binary,
      bytes: bytes && Buffer.from(bytes),
    })),
    searchPath,
    columns: names.map((name, index) => ({
      name,
      type: catalog.type(typeOids[index] ?? 0),
      declaredType: origins[index]?.attribute.declaredType ?? typeNames[index] ?? '',
      ...writability(origins[index], sources, target),
    })),
    width: hidden.width,
    sources: [...sources.values()],
    // Any call might return a set.
    repeats:
      target?.key.kind === 'given key' ||
      !only ||
      only.table.family.length > 1 ||
      calls.length > 0 ||
      new Set(shown.map(({ attribute }) => attribute)).size < shown.length,
    target,
    refusals: {
      insert: target ? tableRefusal(target.table, 'insert') : noTarget,
      delete: target ? tableRefusal(target.table, 'delete') : noTarget,
    },
    unfiltered:
      only && target && end !== undefined
        ? {
            text: query.slice(0, end).splice(replacements).text,
            key: target.key.attributes.map((attribute) => reference(only, attribute)),
          }
        : undefined,
  };
}

function sourceOf(
  occurrence: Occurrence,
  key: Key,
  origins: readonly (Origin | undefined)[],
  hidden: HiddenKeys,
): Source {
  const keyCells = keyParts(key).map((attribute) => [hidden.locate(occurrence, attribute), attribute] as const);
  const shownCells = origins.flatMap((origin, index) =>
    origin?.occurrence === occurrence && !origin.merged ? [[index, origin.attribute] as const] : [],
  );
  return {
    table: occurrence.table,
    alias: occurrence.alias?.aliasname,
    key,
    keyCells: keyCells.map(([index]) => index),
    cells: new Map([...shownCells, ...keyCells]),
  };
}

function writability(
  origin: Origin | undefined,
  sources: ReadonlyMap<Occurrence, Source>,
  target: Source | undefined,
): Pick<PlanColumn, 'origin' | 'refusals'> {
  const source = origin && sources.get(origin.occurrence);
  if (!origin || !source || origin.merged) {
    const merged = origin && `the join merges it from two tables; select it with its table's name`;
    const refusal = unsupported(origin?.occurrence.obstacle ?? merged ?? 'it is an expression');
    return { origin: undefined, refusals: { update: refusal, insert: refusal } };
  }
  const { attribute } = origin;
  const elsewhere = unsupported('it is not a column of the table that takes new rows');
  return {
    origin: { source, attribute },
    refusals: {
      update: attributeRefusal(source.table, attribute, 'update'),
      insert: source === target ? attributeRefusal(source.table, attribute, 'insert') : elsewhere,
    },
  };
}

/** An alias beats a table's own name, as it does in the query. */
function findOccurrence(occurrences: readonly Occurrence[], path: readonly string[]): Occurrence {
  const label = ({ alias, table }: Occurrence): string => alias?.aliasname ?? table.name;
  const [name, schema] = path.toReversed();
  const byLabel = occurrences.filter((occurrence) => schema === undefined && label(occurrence) === name);
  const byName = occurrences.filter(({ table }) => table.name === name && (schema ?? table.schema) === table.schema);
  const [match, rival] = byLabel.length > 0 ? byLabel : byName;
  if (match && !rival) return match;
  const hint = `Name one of these: ${occurrences.map(label).join(', ')}.`;
  throw match
    ? new PgError(EditState.ambiguousAlias, `table "${path.join('.')}" is in the query more than once`, { hint })
    : new PgError(EditState.undefinedTable, `the result has no column of table "${path.join('.')}"`, { hint });
}

async function readNames(
  backend: Backend,
  columns: readonly Column[],
): Promise<{ searchPath: string; typeNames: readonly (string | null | undefined)[] }> {
  const { rows } = await backend.run({
    sql: `SELECT current_setting('search_path'), format_type(type, NULL) FROM unnest($1::oid[]) type`,
    parameters: [arrayLiteral(columns.map(({ typeOid }) => String(typeOid)))],
  });
  return { searchPath: rows[0]?.[0] ?? '', typeNames: rows.map(([, name]) => name) };
}
