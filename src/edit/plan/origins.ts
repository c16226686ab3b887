import { type Catalog, userAttributes } from '../../catalog/tables.js';
import type { Alias, JoinExpr, Node, RangeVar, ResTarget, SelectStmt } from '../../sql/parser.js';
import { columnName, endsInStar } from '../../sql/shape.js';
import { findNodes } from '../../sql/tree.js';
import { groupItems, noteGroupings } from './grouping.js';
import { merge } from './merged.js';
import {
  type Field,
  find,
  NOT_FROM_TABLE,
  names,
  type Occurrence,
  obstruct,
  occurrencesOf,
  positionOf,
  qualified,
  resolve,
  type Scope,
} from './scope.js';

type Ctes = ReadonlyMap<string, () => readonly Field[]>;

const UNKNOWN: Field = { stretch: 'unknown', reason: NOT_FROM_TABLE };
const KEYS: Field = { stretch: 'keys' };

/** Why a SELECT's rows are not rows of its tables, where no look-up is needed to tell. */
export function lostIdentity(select: SelectStmt): string | undefined {
  if (select.larg) return select.op?.replace('SETOP_', '');
  if (select.valuesLists) return 'VALUES';
  return select.havingClause && !select.groupClause ? 'HAVING with no GROUP BY' : undefined;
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
    const lost = lostIdentity(select);
    if (lost) return this.opaque(undefined, `it passes through ${lost}`).fields;
    if (!select.fromClause) this.inputs++;
    const ctes = this.with(select, outerCtes);
    const scopes = (select.fromClause ?? []).map((item) => this.from(item, ctes));
    const scope = { fields: scopes.flatMap(({ fields }) => fields), items: scopes.flatMap(({ items }) => items) };
    const targets = (select.targetList ?? []).flatMap((node) => ('ResTarget' in node ? node.ResTarget : []));
    const fields = targets.flatMap((target) => targetFields(target, scope));

    noteGroupings(select, scope, fields);
    for (const item of scope.items) {
      if (item.fields.includes(KEYS) && usesWholeRow(select, targets, item)) {
        obstruct(item.fields, `the query uses the whole row of "${item.name}"`);
      }
    }
    const occurrences = occurrencesOf(fields);
    for (const [clause, position] of lastPositions(select)) {
      if (!fields.slice(0, position).includes(KEYS)) continue;
      for (const occurrence of occurrences.filter(({ selects }) => selects.length > 0)) {
        occurrence.obstacle ??= `${clause} gives a position behind the * of a sub-select; ${clause.toLowerCase()} name instead`;
      }
    }
    for (const occurrence of occurrences) occurrence.selects.push(select);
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
    return occurrencesOf(fields).some(({ obstacle }) => !obstacle) ? [...fields, KEYS] : fields;
  }

  private from(item: Node | undefined, ctes: Ctes): Scope {
    if (!item) return this.opaque(undefined);
    if ('RangeVar' in item) return this.relation(item.RangeVar, ctes);
    if ('RangeTableSample' in item) return this.from(item.RangeTableSample.relation, ctes);
    if ('JoinExpr' in item) return this.join(item.JoinExpr, ctes);
    if (!('RangeSubselect' in item)) return this.opaque((Object.values(item)[0] as { alias?: Alias }).alias);
    return named(this.subSelect(item.RangeSubselect.subquery, ctes), item.RangeSubselect.alias);
  }

  private opaque(alias: Alias | undefined, reason = NOT_FROM_TABLE): Scope {
    this.inputs++;
    return named([{ ...UNKNOWN, reason }], alias);
  }

  private relation(reference: RangeVar, ctes: Ctes): Scope {
    const { schemaname, relname = '', alias } = reference;
    const cte = schemaname === undefined ? ctes.get(relname) : undefined;
    if (cte) return named(cte(), alias ?? { aliasname: relname });
    const table = this.catalog.table(reference);
    if (!table) return this.opaque(alias);
    this.inputs++;
    const occurrence: Occurrence = {
      table,
      alias,
      only: !reference.inh,
      selects: [],
      groupings: [],
      obstacle: undefined,
    };
    const fields = userAttributes(table).map((attribute) => ({
      name: attribute.name,
      origin: { occurrence, attribute },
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
    const merged = shared.map((name) => merge(join, name, find(left.fields, name), find(right.fields, name)));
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
  const { origin, merged, reason } = resolve(scope, path) ?? UNKNOWN;
  return [{ name: name ?? path.at(-1), origin, merged, reason }];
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

/** The highest position in the select list that each clause gives. */
function lastPositions({ sortClause = [], groupClause, distinctClause = [] }: SelectStmt): [string, number][] {
  const last = (items: readonly (Node | undefined)[]): number => Math.max(0, ...items.map(positionOf));
  return [
    ['ORDER BY', last(sortClause.map((item) => ('SortBy' in item ? item.SortBy.node : undefined)))],
    ['GROUP BY', last(groupItems(groupClause))],
    ['DISTINCT ON', last(distinctClause)],
  ];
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
