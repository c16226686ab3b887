import type { FuncCall, RangeFunction, ResTarget } from '../../sql/parser.js';
import { quoteName } from '../../sql/quote.js';
import { type Sql, sql } from '../../sql/text.js';
import type { Work } from '../../sql/work.js';
import { PgError, SqlState } from '../../wire/error.js';
import type { Argument, Binding, Rewrite } from '../definition.js';
import { explicitCollation, mayBeCollated } from './collation.js';
import { type Edit, type Range, type Renderer, wrapping } from './edits.js';
import { USES_MERGED_KEY } from './errors.js';
import type { Extents } from './extents.js';
import { builtin } from './fragments.js';
import type { FunctionKinds } from './function-kinds.js';
import type { TableColumns } from './keys.js';
import { type Level, rowsFeeding } from './level.js';
import type { Placement } from './placement.js';
import { selectFields } from './records.js';
import { closest, type Path } from './walk.js';

/** A call that this server cannot run as it is written. */
export interface Site {
  readonly name: string;
  readonly path: Path<FuncCall>;
  readonly rewrite: Rewrite;
  readonly binding: Binding;
  readonly level: Level;
}

export interface Statement {
  readonly source: Sql;
  readonly extents: Extents;
  readonly serverVersion: number;
  readonly is: FunctionKinds;
  readonly hasColumn: TableColumns;
  /** The items of select lists that have been given their name as an alias. */
  readonly renamed: ReadonlySet<ResTarget>;
}

/** Such a function returns an array of the same type and collation. */
export function takesArray({ binding }: Site): boolean {
  return binding.signature[0]?.type === 'anyarray';
}

export function refusal({ source }: Statement, { name, path }: Site, what: string, hint: string): PgError {
  return new PgError(SqlState.featureNotSupported, `${name}() cannot be rewritten ${what}`, {
    detail: 'This server lacks the function, so the call becomes a sub-select.',
    hint,
    position: source.origin(path.value.location ?? 0),
  });
}

/** The edits that turn a call into a sub-select, in whichever form its place calls for. */
export function* rewriteSite(statement: Statement, site: Site, placement: Placement): Work<Edit[]> {
  const { source, extents, serverVersion } = statement;
  const range = extents.call(site.path.value);
  // Always true, but it refers to the current row of each FROM item.
  const tie = (): Sql => builtin`num_nulls(${rowsFeeding(site.level)?.join(', ') ?? ''}) >= 0`;
  const mark = placement.usesMergedKey ? ` ${USES_MERGED_KEY}` : '';

  const query = (renderer: Renderer): Sql =>
    site.rewrite.query?.({
      serverVersion,
      args: site.binding.args.map(({ node, position }) => ({
        node,
        sql: sql`(${renderer.text(range.args[position] as Range)})`,
      })) as [Argument, ...Argument[]],
      here: source.slice(range.start, range.start),
      input: (list) => sql`(SELECT ${list}${mark}${placement.volatile ? sql` WHERE ${tie()}` : ''} OFFSET 0) AS input`,
    }) as Sql;

  const tiedAggregates = (placement.looseAggregates ?? []).map((aggregate): Edit => {
    const { end } = extents.call(aggregate);
    return { start: end - 1, end, render: () => sql`) FILTER (WHERE true OR ${tie()})` };
  });
  const takesCollation = takesArray(site) && !isInFrom(site.path);
  const collations =
    takesCollation && (yield* mayBeCollated(site.binding.args[0]?.node)) ? [keepCollation(site, range)] : [];
  return [...collations, replaceCall(statement, site, range, query), ...tiedAggregates];
}

/**
 * A sub-select would weaken the array's COLLATE to an implicit collation. Where only the types can tell whether it
 * reaches the array, an arm that is never taken lets the server work that out.
 */
function keepCollation({ path, binding }: Site, call: Range & { readonly args: readonly Range[] }): Edit {
  const collation = explicitCollation({ FuncCall: path.value });
  if (collation) return wrapping(call, (value) => sql`(${value} COLLATE ${collation})`);
  const array = call.args[binding.args[0]?.position ?? 0] as Range;
  return {
    ...call,
    render: (renderer) => sql`(CASE WHEN false THEN ${renderer.text(array)} ELSE ${renderer.text(call)} END)`,
  };
}

type Query = (renderer: Renderer) => Sql;

/** Where a bare sub-select is not just a value: `= ANY (…)` would range over its rows, not over the array in them. */
const READS_SUBQUERY = ['A_Expr', 'List', 'IndexElem', 'PartitionElem'];

export function keepAsValue({ extents }: Statement, { path }: Site): Edit[] {
  if (!READS_SUBQUERY.includes(path.parent?.parent?.field ?? '') || isInFrom(path)) return [];
  return [wrapping(extents.call(path.value), (value) => sql` COALESCE(${value})`)];
}

export function isInFrom({ parent }: Path): boolean {
  return parent?.parent?.parent?.field === 'functions';
}

function replaceCall(statement: Statement, site: Site, range: Range, query: Query): Edit {
  const { name, path, rewrite } = site;
  if (isInFrom(path)) return replaceInFrom(statement, site, range, query);
  if (!rewrite.fields) return { ...range, render: (renderer) => sql`(${query(renderer)})` };
  const [firstField = ''] = Object.keys(rewrite.fields);
  const table = (renderer: Renderer): Sql => sql`(${query(renderer)}) AS ${name}`;
  const record = (renderer: Renderer): Sql =>
    builtin`(SELECT (${name}.*)::record AS ${name} FROM ${table(renderer)} WHERE ${firstField} IS NOT NULL)`;
  return selectFields(statement, path, range, { name, fields: rewrite.fields, table }) ?? { ...range, render: record };
}

export function replaceInFrom(statement: Statement, site: Site, call: Range, query: Query): Edit {
  const item: RangeFunction = closest(site.path, ({ field }) => field === 'RangeFunction')?.value ?? {};
  const { extents } = statement;
  if (item.is_rowsfrom) throw refusal(statement, site, 'in ROWS FROM', 'Make it a FROM item of its own.');
  if (item.coldeflist) throw refusal(statement, site, 'with a column definition list', 'Leave out the types.');
  const range = item.ordinality ? extents.withOrdinality(call) : call;
  const alias = item.alias ? '' : ` AS ${quoteName(site.name)}`;
  if (!site.rewrite.fields) {
    // FROM takes COALESCE as a function, so the alias keeps naming both the table and its column.
    const ordinality = item.ordinality ? ' WITH ORDINALITY' : '';
    return { ...range, render: (renderer) => sql` COALESCE((${query(renderer)}))${ordinality}${alias}` };
  }
  const ordinality = item.ordinality ? builtin`, 1::int8 AS ordinality` : '';
  return {
    ...(item.lateral ? extents.withKeyword(range) : range),
    render: (renderer) => sql` LATERAL (SELECT *${ordinality} FROM (${query(renderer)}) AS fields)${alias}`,
  };
}
