import type { Backend } from '../../sql/backend.js';
import { parsePaced, tokensPaced } from '../../sql/paced.js';
import type { CommonTableExpr, FuncCall, Node, SelectStmt } from '../../sql/parser.js';
import type { Sql } from '../../sql/text.js';
import { each, paced, type Work } from '../../sql/work.js';
import { PgError, SqlState } from '../../wire/error.js';
import { bindArguments, hasAggregateClause } from '../definition.js';
import { findFunction, isMissing, missingFunctions } from '../table.js';
import { foldConstants } from './constants.js';
import { noteDefaults } from './defaults.js';
import { applyEdits, type Edit } from './edits.js';
import { Extents } from './extents.js';
import { Callees, calleesOf, KNOWN_KINDS } from './function-kinds.js';
import { levelOf } from './level.js';
import { isPlain, keepName, rewritePlain, targetNamedAfter } from './plain.js';
import { selectFieldsOfColumns } from './records.js';
import type { Site, Statement } from './site.js';
import { rewriteAsSubselects } from './subselects.js';
import { lookUpColumns } from './table-columns.js';
import { holds, isCall, isColumn, type Path, walk } from './walk.js';

const WHAT = 'the rewritten statement';
const ADVICE = 'Send it in parts, or make one call for many rows.';
/** The memory for a step of a path, with all that is kept for it. */
const STEP_SIZE = 64;
/** The text is joined, encoded and put into a message. */
const COPIES = 3;
/** Some 10,000 sub-selects. More would keep others waiting while the text is encoded, and take the server gigabytes. */
const MAX_GROWTH = 32 * 1024 * 1024;

/** One statement as this server can run it. Returns `source` itself where nothing has to change. */
export async function rewriteFunctions(backend: Backend, source: Sql): Promise<Sql> {
  const { serverVersion, memory } = backend;
  if (!mayCallMissing(source.text, serverVersion)) return source;
  const charge = (bytes: number): void => memory.charge(bytes, WHAT, ADVICE);
  const readable = backend.setting('standard_conforming_strings') === 'off' ? maskEscapes(source) : source;
  const survey = await paced(backend, surveyOf(await parsePaced(backend, readable), source, serverVersion, charge));
  const { sites } = survey;
  if (sites.length === 0) return source;

  const extents = await paced(backend, Extents.of(readable.text, await tokensPaced(backend, readable)));
  const is = survey.dependsOnKinds ? await survey.callees.lookUp(backend) : KNOWN_KINDS;
  const hasColumn = await lookUpColumns(backend, survey.grouped, survey.withNames);
  const folded = await foldConstants(backend, source, extents, sites);
  const edits = await paced(
    backend,
    editsFor({ source, extents, serverVersion, is, hasColumn }, folded, survey.columns),
  );
  const made = (length: number, growth: number): void => {
    if (growth > MAX_GROWTH) throw tooManyCalls();
    charge(length);
  };
  const rewritten = await paced(backend, applyEdits(source, edits, made));
  charge(COPIES * rewritten.text.length);
  noteDefaults(backend, sites);
  return rewritten;
}

function tooManyCalls(): PgError {
  const message = `rewriting its calls would make the statement over ${MAX_GROWTH} characters longer`;
  return new PgError(SqlState.programLimitExceeded, message, { hint: ADVICE });
}

/** Saves parsing most statements. A name can also be spelled with Unicode escapes. */
function mayCallMissing(text: string, serverVersion: number): boolean {
  return new RegExp(['u&"', ...missingFunctions(serverVersion)].join('|'), 'i').test(text);
}

/** The parser always has standard_conforming_strings on, so hide the escapes that it would misread. */
function maskEscapes(source: Sql): Sql {
  return source.withText(source.text.replace(/\\[\\']/g, '__'));
}

/** What one walk finds in a statement. */
interface Survey {
  readonly sites: readonly Site[];
  readonly columns: readonly Path[];
  readonly callees: Callees;
  /** The queries with GROUP BY in which a call may become a sub-select. */
  readonly grouped: ReadonlySet<SelectStmt>;
  /** The names that WITH gives, each of which may hide a table. */
  readonly withNames: ReadonlySet<string | undefined>;
  /** Whether the catalog has to say what kind of function each of the callees is. */
  readonly dependsOnKinds: boolean;
}

function* surveyOf(tree: Node[], source: Sql, serverVersion: number, charge: (bytes: number) => void): Work<Survey> {
  const [sites, columns, callees] = [[] as Site[], [] as Path[], new Callees()];
  const [grouped, withNames] = [new Set<SelectStmt>(), new Set<string | undefined>()];
  yield* walk(tree, (path) => {
    if (path.field === 'CommonTableExpr') withNames.add((path.value as CommonTableExpr).ctename);
    callees.add(path);
    const site = isCall(path) ? siteAt(path, source, serverVersion) : undefined;
    if (site) sites.push(site);
    if (isColumn(path)) columns.push(path);
    if (site || isColumn(path)) charge(STEP_SIZE * (site ? 16 + site.level.enclosing.length / 8 : 2));
  });
  const hasKind = (path: Path): boolean =>
    path.field === 'over' ||
    calleesOf(path).length > 0 ||
    KNOWN_KINDS(path, 'aggregate') ||
    KNOWN_KINDS(path, 'volatile');
  let dependsOnKinds = false;
  for (const { path, rewrite, level } of sites) {
    if (!rewrite.query) continue;
    if (level.select?.groupClause) grouped.add(level.select);
    dependsOnKinds ||= grouped.size > 0 || (yield* holds(path.value.args, hasKind));
    yield;
  }
  return { sites, columns, callees, grouped, withNames, dependsOnKinds };
}

function siteAt(path: Path<FuncCall>, source: Sql, serverVersion: number): Site | undefined {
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

/** Of edits with the same range, the outer one has to come first. */
function* editsFor(facts: Omit<Statement, 'renamed'>, sites: readonly Site[], columns: readonly Path[]): Work<Edit[]> {
  const [plain, others] = [[] as Site[], [] as Site[]];
  yield* each(sites, (site) => (isPlain(site, facts.is) ? plain : others).push(site));
  const statement = { ...facts, renamed: new Set(plain.flatMap(targetNamedAfter)) };
  const { lifts, calls } = yield* rewriteAsSubselects(statement, others);
  const [names, expressions] = [[] as Edit[], [] as Edit[]];
  for (const target of statement.renamed) {
    names.push(keepName(statement, target));
    yield;
  }
  yield* each(plain, (site) => expressions.push(rewritePlain(statement, site)));
  return lifts.concat(names, calls, expressions, yield* selectFieldsOfColumns(statement, others, columns));
}
