import type { A_Indirection, ColumnRef, CommonTableExpr, RangeSubselect, ResTarget } from '../../sql/parser.js';
import { quoteName } from '../../sql/quote.js';
import { columnName, nameParts } from '../../sql/shape.js';
import { Sql, sql } from '../../sql/text.js';
import { PgError, SqlState } from '../../wire/error.js';
import type { Rewrite } from '../definition.js';
import type { Edit, Range, Renderer } from './edits.js';
import type { Extents } from './extents.js';
import { type Path, targetsOf } from './walk.js';

// The server cannot select a field from a sub-select's record, so the selection moves into the sub-select.

type Fields = NonNullable<Rewrite['fields']>;

interface Text {
  readonly source: Sql;
  readonly extents: Extents;
}

interface RecordSource {
  readonly name: string;
  readonly fields: Fields;
  /** A FROM item of that name, with those fields. */
  table(renderer: Renderer): Sql;
}

/** A function's record that a select list gives out under a name. */
export interface RecordColumn {
  readonly column: string;
  readonly fields: Fields;
}

/** The names that a record goes by, if the value stands in a select list, through any number of aliases. */
export function recordColumnsOf(value: Path, fields: Fields, paths: readonly Path[]): RecordColumn[] {
  const names = new Set(namesGivenTo(value));
  // The loop also reaches the names that it adds.
  for (const name of names) {
    for (const path of paths) {
      if (path.field !== 'ColumnRef' || nameParts((path.value as ColumnRef).fields).at(-1) !== name) continue;
      for (const alias of namesGivenTo(path)) names.add(alias);
    }
  }
  return [...names].map((column) => ({ column, fields }));
}

/** An item's own name, and the one at its place in the list of aliases of its sub-query. */
function namesGivenTo({ parent }: Path): string[] {
  const holder = parent?.parent;
  if (holder?.field !== 'ResTarget') return [];
  const target: ResTarget = holder.value;
  const query = holder.parent?.parent;
  const { alias, aliascolnames }: RangeSubselect & CommonTableExpr = query?.parent?.parent?.value ?? {};
  const aliases = nameParts(alias?.colnames ?? aliascolnames);
  const names = [target.name ?? columnName(target.val), aliases[targetsOf(query?.value ?? {}).indexOf(target)]];
  return names.filter((name) => name !== undefined);
}

/** The edit for `(value).field` or `(value).*`, if that is where the value stands. */
export function selectFields(text: Text, value: Path, range: Range, record: RecordSource): Edit | undefined {
  const selection = selectionAround(value);
  if (!selection) return undefined;
  const [field] = nameParts(selection.value.indirection);
  if (field === undefined && !expandsStar(selection)) {
    throw new PgError(SqlState.featureNotSupported, 'row expansion via "*" is not supported here', {
      position: text.source.origin(range.start),
    });
  }
  const wanted = field === undefined ? Object.keys(record.fields) : [field];
  const here = text.source.slice(range.start, range.start);
  return {
    ...text.extents.withSelector(range),
    render(renderer: Renderer): Sql {
      const table = record.table(renderer);
      return Sql.join(
        wanted.map((name) => sql`(SELECT ${here}${record.name}.${quoteName(name)} FROM ${table})`),
        ', ',
      );
    },
  };
}

/**
 * The edit for `(p).field` where `p` is named like a record column. The server checks the column
 * definitions against each value, so a namesake of another type is an error, not a wrong answer.
 */
export function selectFieldsOfColumn(text: Text, path: Path, columns: readonly RecordColumn[]): Edit | undefined {
  const selection = path.field === 'ColumnRef' ? selectionAround(path) : undefined;
  if (!selection) return undefined;
  const { fields: parts = [], location = 0 }: ColumnRef = path.value;
  const [field] = nameParts(selection.value.indirection);
  const { fields } =
    columns.find(
      ({ column, fields }) =>
        column === nameParts(parts).at(-1) && (field === undefined || Object.hasOwn(fields, field)),
    ) ?? {};
  if (!fields) return undefined;
  const range = text.extents.span(location, 2 * parts.length - 1);
  const definitions = Object.entries(fields).map(([name, type]) => `${quoteName(name)} pg_catalog.${quoteName(type)}`);
  const table = (renderer: Renderer): Sql =>
    sql`COALESCE(${renderer.text(range)}) AS pgmeta_record (${definitions.join(', ')})`;
  return selectFields(text, path, range, { name: 'pgmeta_record', fields, table });
}

function selectionAround({ parent }: Path): Path<A_Indirection> | undefined {
  const selection = parent?.parent;
  if (parent?.field !== 'arg' || selection?.field !== 'A_Indirection') return undefined;
  const { indirection: [step] = [] }: A_Indirection = selection.value;
  return step && !('A_Indices' in step) ? selection : undefined;
}

/** Where a star stands for a list: in a select list or RETURNING, in ROW() and in VALUES. */
function expandsStar({ parent }: Path): boolean {
  const holder = parent?.parent;
  if (holder?.field === 'ResTarget') return (holder.value as ResTarget).name === undefined;
  return holder?.field === 'RowExpr' || holder?.parent?.field === 'valuesLists';
}
