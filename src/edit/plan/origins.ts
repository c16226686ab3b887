import { type Attribute, type Catalog, type Table, userAttributes } from '../../catalog/tables.js';
import type { Alias, JoinExpr, Node, RangeVar, ResTarget, SelectStmt } from '../../sql/parser.js';
import { columnName, endsInStar, nameParts } from '../../sql/shape.js';
import { findNodes } from '../../sql/tree.js';

/** One mention of a table in FROM. A self join has two. */
export interface Occurrence {
  readonly table: Table;
  readonly alias: Alias | undefined;
  /** The SELECTs through which its key must be passed out, innermost first. */
  readonly selects: SelectStmt[];
  /** Why its key cannot be passed out without changing the query's meaning. */
  obstacle: string | undefined;
}

export interface Origin {
  readonly occurrence: Occurrence;
  readonly attribute: Attribute;
  /** An inner join with USING or NATURAL makes one column out of two. It shows this one, but stands for both. */
  readonly merged: boolean;
}

/** One column, or a stretch of unknown width: the columns of a function, say, or the place of a sub-select's keys. */
export interface Field {
  readonly name?: string | undefined;
  readonly origin?: Origin | undefined;
  readonly stretch?: 'unknown' | 'keys';
}

/** What one or more items in FROM offer: their columns in all, and those of each name that can qualify a column. */
interface Scope {
  readonly fields: readonly Field[];
  readonly items: readonly { readonly name: string; readonly schema?: string; readonly fields: readonly Field[] }[];
}

type Ctes = ReadonlyMap<string, () => readonly Field[]>;

const UNKNOWN: Field = { stretch: 'unknown' };
const KEYS: Field = { stretch: 'keys' };

/** Why a SELECT's rows are not rows of its tables, if they are not. */
export function lostIdentity(select: SelectStmt): string | undefined {
  if (select.larg) return select.op?.replace('SETOP_', '');
  if (select.valuesLists) return 'VALUES';
  if (select.distinctClause) return 'DISTINCT';
  if (select.groupClause) return 'GROUP BY';
  return select.havingClause ? 'HAVING' : undefined;
}

/**
 * Follows each column of a query back to a mention of a table, by the server's rules for names.
 * The server itself reports the table and the attribute, but not which side of a self join.
 */
export class Tracer {
  /** How many tables, functions and the like the query's rows are drawn from. */
  inputs = 0;
  readonly fields: readonly Field[];
  private readonly catalog: Catalog;
  private readonly references: readonly RangeVar[];

  constructor(query: SelectStmt, catalog: Catalog) {
    this.catalog = catalog;
    this.references = findNodes(query, 'RangeVar');
    this.fields = this.select(query, new Map());
  }

  private select(select: SelectStmt, outerCtes: Ctes): readonly Field[] {
    if (select.larg || select.valuesLists) return this.opaque(undefined).fields;
    if (!select.fromClause) this.inputs++;
    const ctes = this.with(select, outerCtes);
    const scopes = (select.fromClause ?? []).map((item) => this.from(item, ctes));
    const scope = { fields: scopes.flatMap(({ fields }) => fields), items: scopes.flatMap(({ items }) => items) };
    const targets = (select.targetList ?? []).flatMap((node) => ('ResTarget' in node ? node.ResTarget : []));
    const fields = targets.flatMap((target) => targetFields(target, scope));

    const lost = lostIdentity(select);
    if (lost) obstruct(fields, `it passes through ${lost}`);
    for (const item of scope.items) {
      if (item.fields.includes(KEYS) && usesWholeRow(select, targets, item)) {
        obstruct(item.fields, `the query uses the whole row of "${item.name}"`);
      }
    }
    if (fields.slice(0, lastSortPosition(select)).includes(KEYS)) {
      obstruct(
        fields.filter(({ origin }) => origin?.occurrence.selects.length),
        'ORDER BY gives a position behind the * of a sub-select; order by name instead',
      );
    }
    for (const occurrence of new Set(fields.map(({ origin }) => origin?.occurrence))) occurrence?.selects.push(select);
    return fields;
  }

  private with({ withClause }: SelectStmt, outer: Ctes): Ctes {
    const all = new Map(outer);
    for (const [index, node] of (withClause?.ctes ?? []).entries()) {
      if (!('CommonTableExpr' in node)) continue;
      const { ctename = '', ctequery, aliascolnames } = node.CommonTableExpr;
      const visible = withClause?.recursive ? all : new Map(all);
      let fields: readonly Field[] | undefined;
      all.set(ctename, () => {
        fields ??= renamed(this.subSelect(ctequery, visible), aliascolnames);
        // Until it is defined, the name means something else.
        const before = withClause?.recursive ? [] : findNodes(withClause?.ctes?.slice(0, index + 1), 'RangeVar');
        const uses = this.references.filter(
          (use) => !use.schemaname && use.relname === ctename && !before.includes(use),
        );
        if (uses.length > 1) obstruct(fields, `the name of the WITH query "${ctename}" is used more than once`);
        return fields;
      });
    }
    return all;
  }

  private subSelect(query: Node | undefined, ctes: Ctes): readonly Field[] {
    const fields = query && 'SelectStmt' in query ? this.select(query.SelectStmt, ctes) : [UNKNOWN];
    return fields.some(({ origin }) => origin && !origin.occurrence.obstacle) ? [...fields, KEYS] : fields;
  }

  private from(item: Node | undefined, ctes: Ctes): Scope {
    if (!item) return this.opaque(undefined);
    if ('RangeVar' in item) return this.relation(item.RangeVar, ctes);
    if ('RangeTableSample' in item) return this.from(item.RangeTableSample.relation, ctes);
    if ('JoinExpr' in item) return this.join(item.JoinExpr, ctes);
    if (!('RangeSubselect' in item)) return this.opaque((Object.values(item)[0] as { alias?: Alias }).alias);
    return named(this.subSelect(item.RangeSubselect.subquery, ctes), item.RangeSubselect.alias);
  }

  private opaque(alias: Alias | undefined): Scope {
    this.inputs++;
    return named([UNKNOWN], alias);
  }

  private relation(reference: RangeVar, ctes: Ctes): Scope {
    const { schemaname, relname = '', alias } = reference;
    const cte = schemaname === undefined ? ctes.get(relname) : undefined;
    if (cte) return named(cte(), alias ?? { aliasname: relname });
    const table = this.catalog.table(reference);
    if (!table) return this.opaque(alias);
    this.inputs++;
    const occurrence: Occurrence = { table, alias, selects: [], obstacle: undefined };
    const fields = userAttributes(table).map((attribute) => ({
      name: attribute.name,
      origin: { occurrence, attribute, merged: false },
    }));
    return alias ? named(fields, alias) : { fields, items: [{ name: relname, schema: table.schema, fields }] };
  }

  private join(join: JoinExpr, ctes: Ctes): Scope {
    const left = this.from(join.larg, ctes);
    const right = this.from(join.rarg, ctes);
    const both = [...left.fields, ...right.fields];
    if (join.isNatural && both.some((field) => field.name === undefined && field !== KEYS)) {
      obstruct(both, 'it passes through a NATURAL join with unnamed columns; use ON instead');
    }
    const shared = join.isNatural
      ? left.fields.flatMap(({ name }) => (name !== undefined && find(right.fields, name) ? name : []))
      : names(join.usingClause);
    const merged = shared.map((name): Field => {
      const origin = find((join.jointype === 'JOIN_RIGHT' ? right : left).fields, name)?.origin;
      if (!origin || join.jointype === 'JOIN_FULL') return { name };
      return { name, origin: join.jointype === 'JOIN_INNER' ? { ...origin, merged: true } : origin };
    });
    const fields = [...merged, ...both.filter(({ name }) => name === undefined || !shared.includes(name))];
    if (!join.alias) return { fields, items: [...left.items, ...right.items] };
    obstruct(both, `the alias "${join.alias.aliasname}" of a join hides its table`);
    return named(fields, join.alias);
  }
}

function targetFields({ name, val }: ResTarget, scope: Scope): readonly Field[] {
  if (val && 'A_Indirection' in val && endsInStar(val.A_Indirection.indirection)) return [UNKNOWN];
  if (!val || !('ColumnRef' in val)) return [{ name: name ?? columnName(val) }];
  const path = names(val.ColumnRef.fields);
  if (endsInStar(val.ColumnRef.fields)) return qualified(scope, path) ?? [UNKNOWN];
  const column = path.pop();
  return [{ name: name ?? column, origin: find(qualified(scope, path) ?? [], column)?.origin }];
}

function qualified(scope: Scope, qualifier: readonly string[]): readonly Field[] | undefined {
  if (qualifier.length === 0) return scope.fields;
  const items = scope.items.filter(({ name }) => name === qualifier.at(-1));
  return (items.length > 1 ? items.find(({ schema }) => schema === qualifier.at(-2)) : items[0])?.fields;
}

/** `to_json(s)`, `ROW(s.*)` and `s.to_json` would all see a key that was added to the sub-select `s`. */
function usesWholeRow(select: SelectStmt, targets: readonly ResTarget[], item: Scope['items'][number]): boolean {
  const expanded = targets.map(({ val }) => val && 'ColumnRef' in val && val.ColumnRef);
  return findNodes(select, 'ColumnRef').some((reference) => {
    const [first, column] = names(reference.fields);
    if (first !== item.name) return false;
    return endsInStar(reference.fields) ? !expanded.includes(reference) : !find(item.fields, column ?? first);
  });
}

function lastSortPosition({ sortClause = [] }: SelectStmt): number {
  const positions = sortClause.map((item) => {
    const node = 'SortBy' in item ? item.SortBy.node : undefined;
    return node && 'A_Const' in node ? (node.A_Const.ival?.ival ?? 0) : 0;
  });
  return Math.max(0, ...positions);
}

function named(original: readonly Field[], alias: Alias | undefined): Scope {
  const fields = renamed(original, alias?.colnames);
  return { fields, items: alias?.aliasname === undefined ? [] : [{ name: alias.aliasname, fields }] };
}

function renamed(fields: readonly Field[], aliases: readonly Node[] | undefined): readonly Field[] {
  const newNames = names(aliases);
  if (fields.slice(0, newNames.length).some(({ stretch }) => stretch)) {
    obstruct(fields, 'a list of column aliases renames what a * stands for');
  }
  return fields.map((field, index) => (field.stretch ? field : { ...field, name: newNames[index] ?? field.name }));
}

function obstruct(fields: readonly Field[], obstacle: string): void {
  for (const { origin } of fields) if (origin) origin.occurrence.obstacle ??= obstacle;
}

function find(fields: readonly Field[], name: string | undefined): Field | undefined {
  return fields.find((field) => field.name === name);
}

/** The parts of a name, less any star. */
function names(nodes: readonly Node[] | undefined): string[] {
  return nameParts(nodes).filter((part) => part !== undefined);
}
