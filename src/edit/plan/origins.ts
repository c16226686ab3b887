import { type Catalog, userAttributes } from '../../catalog/tables.js';
import type { Alias, CommonTableExpr, JoinExpr, Node, RangeVar, ResTarget, SelectStmt } from '../../sql/parser.js';
import { columnName, endsInStar } from '../../sql/shape.js';
import { visitNodes } from '../../sql/tree.js';
import { each, type Work } from '../../sql/work.js';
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

/** The WITH queries that a name can mean: the first `count` of one clause, or else those further out. */
interface Ctes {
  readonly defined: ReadonlyMap<string, Cte>;
  readonly count: number;
  readonly outer: Ctes | undefined;
}

interface Cte {
  readonly query: CommonTableExpr;
  readonly index: number;
  /** At most this many. */
  readonly uses: number;
  readonly visible: Ctes;
  /** Traced when it is first used. */
  fields: readonly Field[] | undefined;
}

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
  private readonly catalog: Catalog;
  /** How often the query has each name with no schema in a FROM. */
  private readonly mentions = new Map<string | undefined, number>();

  constructor(catalog: Catalog, references: readonly RangeVar[]) {
    this.catalog = catalog;
    for (const reference of references) count(this.mentions, reference);
  }

  *select(select: SelectStmt, outerCtes?: Ctes): Work<readonly Field[]> {
    const lost = lostIdentity(select);
    if (lost) return this.opaque(undefined, `it passes through ${lost}`).fields;
    if (!select.fromClause) this.inputs++;
    const ctes = yield* this.with(select, outerCtes);
    const scopes: Scope[] = [];
    for (const item of select.fromClause ?? []) scopes.push(yield* this.from(item, ctes));
    const scope = { fields: scopes.flatMap(({ fields }) => fields), items: scopes.flatMap(({ items }) => items) };
    const targets = (select.targetList ?? []).flatMap((node) => ('ResTarget' in node ? node.ResTarget : []));
    const fields: Field[] = [];
    yield* each(targets, (target) => fields.push(...targetFields(target, scope)));

    yield* noteGroupings(select, scope, fields);
    yield* obstructWholeRows(select, targets, scope);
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

  private *with({ withClause }: SelectStmt, outer: Ctes | undefined): Work<Ctes | undefined> {
    if (!withClause) return outer;
    const { recursive, ctes = [] } = withClause;
    const defined = new Map<string, Cte>();
    // Until it is defined, a name means something else.
    const before = new Map<string | undefined, number>();
    for (const [index, node] of ctes.entries()) {
      if (!('CommonTableExpr' in node)) continue;
      const query = node.CommonTableExpr;
      if (!recursive) yield* visitNodes(node, 'RangeVar', (reference) => count(before, reference));
      const uses = (this.mentions.get(query.ctename) ?? 0) - (before.get(query.ctename) ?? 0);
      const visible = { defined, count: recursive ? ctes.length : index, outer };
      defined.set(query.ctename ?? '', { query, index, uses, visible, fields: undefined });
    }
    return { defined, count: ctes.length, outer };
  }

  private *cte(cte: Cte): Work<readonly Field[]> {
    const { ctename, ctequery, aliascolnames } = cte.query;
    cte.fields ??= renamed(yield* this.subSelect(ctequery, cte.visible), aliascolnames);
    if (cte.uses > 1) obstruct(cte.fields, `the name of the WITH query "${ctename}" is used more than once`);
    return cte.fields;
  }

  private *subSelect(query: Node | undefined, ctes: Ctes | undefined): Work<readonly Field[]> {
    const fields = query && 'SelectStmt' in query ? yield* this.select(query.SelectStmt, ctes) : [UNKNOWN];
    return occurrencesOf(fields).some(({ obstacle }) => !obstacle) ? [...fields, KEYS] : fields;
  }

  private *from(item: Node | undefined, ctes: Ctes | undefined): Work<Scope> {
    yield;
    if (!item) return this.opaque(undefined);
    if ('RangeVar' in item) return yield* this.relation(item.RangeVar, ctes);
    if ('RangeTableSample' in item) return yield* this.from(item.RangeTableSample.relation, ctes);
    if ('JoinExpr' in item) return yield* this.join(item.JoinExpr, ctes);
    if (!('RangeSubselect' in item)) return this.opaque((Object.values(item)[0] as { alias?: Alias }).alias);
    return named(yield* this.subSelect(item.RangeSubselect.subquery, ctes), item.RangeSubselect.alias);
  }

  private opaque(alias: Alias | undefined, reason = NOT_FROM_TABLE): Scope {
    this.inputs++;
    return named([{ ...UNKNOWN, reason }], alias);
  }

  private *relation(reference: RangeVar, ctes: Ctes | undefined): Work<Scope> {
    const { schemaname, relname = '', alias } = reference;
    const cte = schemaname === undefined ? findCte(ctes, relname) : undefined;
    if (cte) return named(yield* this.cte(cte), alias ?? { aliasname: relname });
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

  private *join(join: JoinExpr, ctes: Ctes | undefined): Work<Scope> {
    const left = yield* this.from(join.larg, ctes);
    const right = yield* this.from(join.rarg, ctes);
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

function count(mentions: Map<string | undefined, number>, { schemaname, relname }: RangeVar): void {
  if (!schemaname) mentions.set(relname, (mentions.get(relname) ?? 0) + 1);
}

function findCte(ctes: Ctes | undefined, name: string): Cte | undefined {
  if (!ctes) return undefined;
  const cte = ctes.defined.get(name);
  return cte && cte.index < ctes.count ? cte : findCte(ctes.outer, name);
}

function targetFields({ name, val }: ResTarget, scope: Scope): readonly Field[] {
  if (val && 'A_Indirection' in val && endsInStar(val.A_Indirection.indirection)) return [UNKNOWN];
  if (!val || !('ColumnRef' in val)) return [{ name: name ?? columnName(val) }];
  const path = names(val.ColumnRef.fields);
  if (endsInStar(val.ColumnRef.fields)) return qualified(scope, path) ?? [UNKNOWN];
  const { origin, merged, reason } = resolve(scope, path) ?? { reason: 'it is no ordinary column of a table in FROM' };
  return [{ name: name ?? path.at(-1), origin, merged, reason }];
}

/** `to_json(s)`, `ROW(s.*)` and `s.to_json` would all see a key that was added to the sub-select `s`. */
function* obstructWholeRows(select: SelectStmt, targets: readonly ResTarget[], { items }: Scope): Work<void> {
  const keyed = new Map(items.flatMap(({ name, fields }) => (fields.includes(KEYS) ? [[name, fields]] : [])));
  if (keyed.size === 0) return;
  const expanded = new Set(targets.map(({ val }) => val && 'ColumnRef' in val && val.ColumnRef));
  yield* visitNodes(select, 'ColumnRef', (reference) => {
    const [first = '', column] = names(reference.fields);
    const fields = keyed.get(first);
    if (!fields || (endsInStar(reference.fields) ? expanded.has(reference) : find(fields, column ?? first))) return;
    obstruct(fields, `the query uses the whole row of "${first}"`);
    keyed.delete(first);
  });
}

/** The highest position in the select list that each clause gives. */
function lastPositions({ sortClause = [], groupClause, distinctClause = [] }: SelectStmt): [string, number][] {
  const last = (items: readonly (Node | undefined)[]): number =>
    items.reduce((highest, item) => Math.max(highest, positionOf(item)), 0);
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
