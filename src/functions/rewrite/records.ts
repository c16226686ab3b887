import type {
  A_Indirection,
  ColumnRef,
  CommonTableExpr,
  RangeSubselect,
  ResTarget,
  SelectStmt,
} from '../../sql/parser.js';
import { quoteName } from '../../sql/quote.js';
import { columnName, nameParts } from '../../sql/shape.js';
import { firstIndex, Sql, sql } from '../../sql/text.js';
import { each, type Work } from '../../sql/work.js';
import { PgError, SqlState } from '../../wire/error.js';
import type { Rewrite } from '../definition.js';
import type { Edit, Range, Renderer } from './edits.js';
import type { Extents } from './extents.js';
import type { Path } from './walk.js';

// The server cannot select a field from a sub-select's record, so the selection moves into the sub-select.

type Fields = NonNullable<Rewrite['fields']>;

interface Text {
  readonly source: Sql;
  readonly extents: Extents;
}

interface Call {
  readonly path: Path;
  readonly rewrite: Rewrite;
}

interface RecordSource {
  readonly name: string;
  readonly fields: Fields;
  /** A FROM item of that name, with those fields. */
  table(renderer: Renderer): Sql;
}

/** The edits for `(p).field`, wherever `p` is a name that the record of one of these calls goes by. */
export function* selectFieldsOfColumns(text: Text, calls: readonly Call[], columns: readonly Path[]): Work<Edit[]> {
  const records = calls.filter(({ rewrite }) => rewrite.fields);
  if (records.length === 0) return [];
  const columnsByName = new Map<string | undefined, Path[]>();
  yield* each(columns, (path) => {
    const name = nameParts((path.value as ColumnRef).fields).at(-1);
    if (!columnsByName.get(name)?.push(path)) columnsByName.set(name, [path]);
  });

  const edits = new Map<Path, Edit>();
  for (const fields of new Set(records.map(({ rewrite }) => rewrite.fields as Fields))) {
    const names = new Set<string>();
    const addNamesOf = (path: Path): void => {
      for (const name of namesGivenTo(path)) names.add(name);
    };
    yield* each(records, ({ path, rewrite }) => rewrite.fields === fields && addNamesOf(path));
    // The loop also reaches the names that it adds, through any number of aliases.
    for (const name of names) {
      yield* each(columnsByName.get(name) ?? [], (path) => {
        addNamesOf(path);
        const edit = edits.get(path) ?? selectFieldsOfColumn(text, path, fields);
        if (edit) edits.set(path, edit);
      });
      yield;
    }
  }
  return [...edits.values()];
}

/** An item's own name, and the one at its place in the list of aliases of its sub-query. */
function namesGivenTo({ parent }: Path): string[] {
  const holder = parent?.parent;
  if (holder?.field !== 'ResTarget') return [];
  const target: ResTarget = holder.value;
  const query = holder.parent?.parent;
  const { alias, aliascolnames }: RangeSubselect & CommonTableExpr = query?.parent?.parent?.value ?? {};
  const { targetList = [] }: SelectStmt = query?.value ?? {};
  const location = target.location ?? 0;
  const index = firstIndex(targetList, (item) => 'ResTarget' in item && (item.ResTarget.location ?? 0) >= location);
  const renamed = nameParts((alias?.colnames ?? aliascolnames)?.slice(index, index + 1));
  return [target.name ?? columnName(target.val), ...renamed].filter((name) => name !== undefined);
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
function selectFieldsOfColumn(text: Text, path: Path, fields: Fields): Edit | undefined {
  const selection = selectionAround(path);
  const [field] = nameParts(selection?.value.indirection);
  if (!selection || (field !== undefined && !Object.hasOwn(fields, field))) return undefined;
  const { fields: parts = [], location = 0 }: ColumnRef = path.value;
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
