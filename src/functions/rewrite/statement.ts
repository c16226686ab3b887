import type { Backend } from '../../sql/backend.js';
import { parse } from '../../sql/parser.js';
import type { Sql } from '../../sql/text.js';
import { PgError } from '../../wire/error.js';
import { bindArguments, hasAggregateClause } from '../definition.js';
import { findFunction, isMissing, missingFunctions } from '../table.js';
import { noteDefaults } from './defaults.js';
import { type Edit, rendererOf } from './edits.js';
import { Extents } from './extents.js';
import { type FunctionKinds, isForeignCall, lookUpKinds, NO_KINDS } from './function-kinds.js';
import { guardRepeatedKeys } from './grouping.js';
import { groupedExpressions, levelOf } from './level.js';
import { liftCalls } from './lift.js';
import { isAggregate, placeArguments } from './placement.js';
import { isPlain, keepName, rewritePlain, targetNamedAfter } from './plain.js';
import { recordColumnsOf, selectFieldsOfColumn } from './records.js';
import { keepAsValue, refusal, rewriteSite, type Site, type Statement } from './site.js';
import { descendants, isCall, type Path, partsOf } from './walk.js';

/** One statement as this server can run it. Returns `source` itself where nothing has to change. */
export async function rewriteFunctions(backend: Backend, source: Sql): Promise<Sql> {
  const { serverVersion } = backend;
  if (!mayCallMissing(source.text, serverVersion)) return source;
  const readable = backend.setting('standard_conforming_strings') === 'off' ? maskEscapes(source) : source;
  const paths = descendants(parse(readable));
  const sites = paths.flatMap((path) => siteAt(path, source, serverVersion) ?? []);
  if (sites.length === 0) return source;

  const extents = new Extents(readable);
  const plain = sites.filter(isPlain);
  const statement = { source, extents, serverVersion, renamed: new Set(plain.flatMap(targetNamedAfter)) };
  const subselects = sites.filter((site) => !isPlain(site));
  const is = subselects.some(dependsOnKinds) ? await lookUpKinds(backend, paths) : NO_KINDS;
  const recordColumns = sites.flatMap(({ path, rewrite: { fields } }) =>
    fields ? recordColumnsOf(path, fields, paths) : [],
  );
  const edits = [
    ...[...statement.renamed].map((target) => keepName(statement, target)),
    ...rewriteSites(statement, subselects, is),
    ...plain.map((site) => rewritePlain(statement, site)),
    ...paths.flatMap((path) => selectFieldsOfColumn(statement, path, recordColumns) ?? []),
  ];
  noteDefaults(backend, plain);
  return rendererOf(source, edits).text({ start: 0, end: source.text.length });
}

/** Saves parsing most statements. A name can also be spelled with Unicode escapes. */
function mayCallMissing(text: string, serverVersion: number): boolean {
  const folded = text.toLowerCase();
  return folded.includes('u&"') || missingFunctions(serverVersion).some((name) => folded.includes(name));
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
  const hasKind = (part: Path): boolean => isForeignCall(part) || isAggregate(part, NO_KINDS);
  return partsOf(path.value.args).some(hasKind) || groupedExpressions(level.select) !== undefined;
}

function rewriteSites(statement: Statement, sites: readonly Site[], is: FunctionKinds): Edit[] {
  const placements = new Map(sites.map((site) => [site, placeArguments(site.path.value, site.level, is)]));
  const edits: Edit[] = [];
  const repeatedKeys: Edit[] = [];
  for (const select of new Set(sites.flatMap(({ level }) => level.select ?? []))) {
    const own = sites.filter(({ level }) => level.select === select);
    const blocked = own.filter((site) => placements.get(site)?.obstacle);
    const lift = blocked.length > 0 ? liftCalls(statement, select, blocked, is) : undefined;
    edits.push(...(lift?.edits ?? []));
    for (const site of own) if (lift?.movesOut(site)) placements.set(site, {});
    repeatedKeys.push(...guardRepeatedKeys(statement, select, own, is));
  }
  for (const [site, { obstacle }] of placements) {
    const hint = 'Compute the argument in a sub-query or in WITH, and pass its column.';
    if (obstacle) throw refusal(statement, site, `here with ${obstacle} in its arguments`, hint);
  }
  const calls = [...placements].flatMap(([site, placement]) => rewriteSite(statement, site, placement));
  return [...edits, ...sites.flatMap((site) => keepAsValue(statement, site)), ...repeatedKeys, ...calls];
}
