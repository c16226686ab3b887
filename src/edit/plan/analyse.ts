import { CALLER } from '../../catalog/caller.js';
import { type Lookup, lookUp } from '../../catalog/queries.js';
import { SETTINGS, settingsFrom } from '../../catalog/settings.js';
import { catalogLookup, hasChildren } from '../../catalog/tables.js';
import type { Backend } from '../../sql/backend.js';
import { parsePaced } from '../../sql/paced.js';
import type { FuncCall, Node, SelectStmt } from '../../sql/parser.js';
import { arrayLiteral } from '../../sql/quote.js';
import type { Sql } from '../../sql/text.js';
import { type NodeKind, type NodeOf, onlyReads, visitNodes } from '../../sql/tree.js';
import { paced } from '../../sql/work.js';
import { PgError, SqlState } from '../../wire/error.js';
import type { Parameter } from '../../wire/values.js';
import { cascadesAmong, chainLookup } from './cascades.js';
import { Clauses } from './clauses.js';
import { confirmOrigins, uniqueNames } from './columns.js';
import { reference } from './hidden-keys.js';
import { MERGED } from './merged.js';
import { lostIdentity, Tracer } from './origins.js';
import type { Plan, PlanColumn, PlanOptions, Source } from './plan.js';
import { attributeRefusal, notEditable, tableRefusal, unsupported } from './refusals.js';
import type { Field, Occurrence } from './scope.js';
import { findSources } from './sources.js';

const NEEDS_A_TABLE = "Select columns that come straight from a table's rows.";

/** Refuses what is plainly not a query with rows of tables. */
export function expectSelect([statement]: readonly Node[]): SelectStmt {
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
  const select = expectSelect(await parsePaced(backend, query));
  const declaredTypes = parameters.map(({ typeOid }) => typeOid);
  const { columns = [], parameterTypes } = await backend.describe(query, declaredTypes);
  const typeOids = columns.map(({ typeOid }) => typeOid);
  const references = await nodesOf(backend, select, 'RangeVar');
  const [readCatalog, { settings, caller, typeNames }, chains] = await lookUp(
    backend,
    catalogLookup(references, typeOids),
    sessionLookup(typeOids),
    chainLookup(references),
  );
  const catalog = await readCatalog(backend);

  const tracer = new Tracer(catalog, references);
  const traced = confirmOrigins(await paced(backend, tracer.select(select)), columns);
  const first = traced.find(({ origin }) => origin)?.origin?.occurrence;
  if (!first) throw notEditable('aggregates, expressions and set operations have no row identity', NEEDS_A_TABLE);
  const names = uniqueNames(columns);
  const { keyed, named, fields, hidden } = findSources(traced, names, options);

  const sources = [...keyed.values()];
  const only = tracer.inputs === 1 ? first : undefined;
  const chosen = named ?? only;
  const target = chosen && keyed.get(chosen);
  const noTarget = unsupported(chosen?.obstacle ?? 'the query is a join; say which table with the option table NAME');
  const clauses = await Clauses.of(backend, query);
  const calls = await nodesOf(backend, select, 'FuncCall');
  const additions = hidden.replacements(clauses);
  const end = only && rowsAreIndependent(select, only, calls) ? clauses.endOfFrom(select) : undefined;
  return {
    text: query.text.trim(),
    query: query.splice(additions),
    // The client's bytes may be a view of a buffer that it would be wasteful to keep.
    parameters: parameters.map(({ binary, bytes }, index) => ({
      typeOid: parameterTypes[index] ?? 0,
      binary,
      bytes: bytes && Buffer.from(bytes),
    })),
    settings,
    caller,
    temporary: references.some((reference) => catalog.table(reference)?.temporary),
    columns: names.map((name, index) => ({
      name,
      type: catalog.type(typeOids[index] ?? 0),
      declaredType: fields[index]?.origin?.attribute.declaredType ?? typeNames[index] ?? '',
      ...writability(fields[index] ?? {}, keyed, target),
    })),
    width: hidden.width,
    sources,
    cascades: cascadesAmong(sources, chains),
    repeats: !only || !target || mayRepeat(target, calls),
    target,
    refusals: {
      insert: target ? tableRefusal(target.table, 'insert') : noTarget,
      delete: target ? tableRefusal(target.table, 'delete') : noTarget,
    },
    unfiltered:
      only && target && end !== undefined
        ? {
            text: query.slice(0, end).splice(additions).text,
            key: target.key.attributes.map((attribute) => reference(only, attribute)),
          }
        : undefined,
  };
}

export async function nodesOf<Kind extends NodeKind>(
  backend: Backend,
  tree: object,
  kind: Kind,
): Promise<NodeOf<Kind>[]> {
  const nodes: NodeOf<Kind>[] = [];
  await paced(
    backend,
    visitNodes(tree, kind, (node) => nodes.push(node)),
  );
  return nodes;
}

/** Whether each row of a query on one table would be the same without the others. */
function rowsAreIndependent(select: SelectStmt, { selects }: Occurrence, calls: readonly FuncCall[]): boolean {
  const merges = select.groupClause ?? select.distinctClause;
  return selects.length === 1 && !merges && !calls.some(({ over }) => over);
}

/** Even one table's cell can be shown twice: selected twice, by a key that is not unique, or by a call that returns a set. */
function mayRepeat({ table, key, cells }: Source, calls: readonly FuncCall[]): boolean {
  const unique = key.kind !== 'given key' && !hasChildren(table);
  return !unique || new Set(cells.values()).size < cells.size || calls.length > 0;
}

function writability(
  { origin, merged, reason = 'it is an expression' }: Field,
  sources: ReadonlyMap<Occurrence, Source>,
  target: Source | undefined,
): Pick<PlanColumn, 'origin' | 'refusals'> {
  const source = origin && sources.get(origin.occurrence);
  if (!origin || !source) {
    const refusal = unsupported(origin?.occurrence.obstacle ?? reason);
    return { origin: undefined, refusals: { update: refusal, insert: refusal } };
  }
  const { attribute } = origin;
  const unclear = merged && unsupported(MERGED);
  const elsewhere = unclear || unsupported('it is not a column of the table that takes new rows');
  return {
    origin: { source, attribute },
    refusals: {
      update: unclear || attributeRefusal(source.table, attribute, 'update'),
      insert: source === target && !merged ? attributeRefusal(source.table, attribute, 'insert') : elsewhere,
    },
  };
}

interface Session extends Pick<Plan, 'settings' | 'caller'> {
  readonly typeNames: readonly string[];
}

const SESSION = `
  SELECT ${CALLER}, pg_catalog.to_json(ARRAY(
    SELECT pg_catalog.format_type(type, NULL) FROM pg_catalog.unnest($1::pg_catalog.oid[]) type))`;

function sessionLookup(typeOids: readonly number[]): Lookup<Session> {
  return {
    queries: [SETTINGS, { sql: SESSION, parameters: [arrayLiteral(typeOids.map(String))] }],
    read([settings, result]): Session {
      const [caller, typeNames] = result?.rows[0] ?? [];
      return { settings: settingsFrom(settings), caller: caller ?? '', typeNames: JSON.parse(typeNames ?? '[]') };
    },
  };
}
