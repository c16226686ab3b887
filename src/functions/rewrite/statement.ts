import type { Backend } from '../../sql/backend.js';
import { parse, type ResTarget } from '../../sql/parser.js';
import type { Sql } from '../../sql/text.js';
import { PgError } from '../../wire/error.js';
import { bindArguments, hasAggregateClause, type SqlFunction } from '../definition.js';
import { findFunction, TABLE } from '../table.js';
import { type Edit, rendererOf } from './edits.js';
import { Extents } from './extents.js';
import { type FunctionKinds, isForeignCall, lookUpKinds, NO_KINDS } from './function-kinds.js';
import { groupedExpressions, levelOf } from './level.js';
import { liftCalls } from './lift.js';
import { placeArguments } from './placement.js';
import { type RecordColumn, selectFieldsOfColumn } from './records.js';
import { refusal, rewriteSite, type Site, type Statement } from './site.js';
import { descendants, isCall, type Path, partsOf } from './walk.js';

/** One statement as this server can run it. Returns `source` itself where nothing has to change. */
export async function rewriteFunctions(backend: Backend, source: Sql, _declaredTypes: readonly number[]): Promise<Sql> {
  const { serverVersion } = backend;
  if (!mayCallMissing(source.text, serverVersion)) return source;
  const readable = backend.setting('standard_conforming_strings') === 'off' ? maskEscapes(source) : source;
  const paths = descendants(parse(readable));
  const sites = paths.flatMap((path) => siteAt(path, source, serverVersion) ?? []);
  if (sites.length === 0) return source;

  const statement = { source, extents: new Extents(readable), serverVersion };
  const is = sites.some(dependsOnKinds) ? await lookUpKinds(backend, paths) : NO_KINDS;
  const recordColumns = sites.flatMap(recordColumnOf);
  const edits = [
    ...rewriteSites(statement, sites, is),
    ...paths.flatMap((path) => selectFieldsOfColumn(statement, path, recordColumns) ?? []),
  ];
  return rendererOf(source, edits).text({ start: 0, end: source.text.length });
}

function isMissing({ rewrite }: SqlFunction, serverVersion: number): boolean {
  return rewrite !== undefined && serverVersion < (rewrite.nativeFrom ?? Number.POSITIVE_INFINITY);
}

/** Saves parsing most statements. A name can also be spelled with Unicode escapes. */
function mayCallMissing(text: string, serverVersion: number): boolean {
  const folded = text.toLowerCase();
  return (
    folded.includes('u&"') || TABLE.some((entry) => isMissing(entry, serverVersion) && folded.includes(entry.name))
  );
}

/** The parser always has standard_conforming_strings on, so hide the escapes that it would misread. */
function maskEscapes(source: Sql): Sql {
  const escapes = [...source.text.matchAll(/\\[\\']/g)];
  return source.splice(escapes.map(({ index }) => ({ start: index, end: index + 2, text: '__' })));
}

function siteAt(path: Path, source: Sql, serverVersion: number): Site | undefined {
  if (!isCall(path)) return undefined;
  const definition = findFunction(path.value);
  if (!definition?.rewrite || !isMissing(definition, serverVersion)) return undefined;
  const { name, rewrite } = definition;
  // A call that fits no signature is for the server to refuse, or to match with a function of the user's.
  const binding = bindArguments(definition, path.value);
  if (!binding) return undefined;
  if (hasAggregateClause(path.value)) {
    throw new PgError('42809', `${name} is neither an aggregate nor a window function`, {
      position: source.origin(path.value.location ?? 0),
    });
  }
  return { name, path, rewrite, binding, level: levelOf(path) };
}

function dependsOnKinds({ path, level }: Site): boolean {
  return partsOf(path.value.args).some(isForeignCall) || groupedExpressions(level.select) !== undefined;
}

function recordColumnOf({ name, path, rewrite: { fields } }: Site): RecordColumn[] {
  const holder = path.parent?.parent;
  return fields && holder?.field === 'ResTarget' ? [{ column: (holder.value as ResTarget).name ?? name, fields }] : [];
}

function rewriteSites(statement: Statement, sites: readonly Site[], is: FunctionKinds): Edit[] {
  const placed = sites.map((site) => ({ site, placement: placeArguments(site.path.value, site.level, is) }));
  const blocked = placed.filter(({ placement }) => placement.obstacle);
  const lifts = blocked.flatMap(({ site, placement }) => {
    const { select, clause } = site.level;
    const together = blocked.map((other) => other.site).filter(({ level }) => level.select === select);
    if (clause === 'targetList' && site !== together[0]) return [];
    const lift = select && clause === 'targetList' ? liftCalls(statement, select, together, is) : undefined;
    if (lift) return lift;
    const hint = 'Compute the argument in a sub-query or in WITH, and pass its column.';
    throw refusal(statement, site, `here with ${placement.obstacle} in its arguments`, hint);
  });
  return [...lifts, ...placed.flatMap(({ site, placement }) => rewriteSite(statement, site, placement))];
}
