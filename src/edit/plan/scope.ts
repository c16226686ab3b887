import type { Attribute, Table } from '../../catalog/tables.js';
import type { Alias, Node, SelectStmt } from '../../sql/parser.js';
import { nameParts } from '../../sql/shape.js';

/** One mention of a table in FROM. A self join has two. */
export interface Occurrence {
  readonly table: Table;
  readonly alias: Alias | undefined;
  /** Whether ONLY keeps out the rows of its children. */
  readonly only: boolean;
  /** The SELECTs through which its key must be passed out, innermost first. */
  readonly selects: SelectStmt[];
  /** What each GROUP BY and DISTINCT on the way keeps apart. Its rows stay its own if each of these holds its key. */
  readonly groupings: Grouping[];
  /** Why its key cannot be passed out without changing the query's meaning. */
  obstacle: string | undefined;
}

export interface Grouping {
  readonly clause: 'GROUP BY' | 'DISTINCT';
  readonly attributes: readonly Attribute[];
}

/** A column of one mention of a table. */
export interface Origin {
  readonly occurrence: Occurrence;
  readonly attribute: Attribute;
}

/** One column, or a stretch of unknown width: the columns of a function, say, or the place of a sub-select's keys. */
export interface Field {
  readonly name?: string | undefined;
  readonly origin?: Origin | undefined;
  /** An inner join with USING or NATURAL makes one column out of two. It shows `origin`, but stands for these too. */
  readonly merged?: readonly Origin[] | undefined;
  /** Why it has no origin, unless it is an expression. */
  readonly reason?: string | undefined;
  readonly stretch?: 'unknown' | 'keys' | undefined;
}

/** What one or more items in FROM offer: their columns in all, and those of each name that can qualify a column. */
export interface Scope {
  readonly fields: readonly Field[];
  readonly items: readonly { readonly name: string; readonly schema?: string; readonly fields: readonly Field[] }[];
}

export const NOT_FROM_TABLE = 'it does not come straight from a table';

/** Every column of a table that a field stands for. */
export function originsOf({ origin, merged = [] }: Field): Origin[] {
  return origin ? [origin, ...merged] : [];
}

export function occurrencesOf(fields: readonly Field[]): Occurrence[] {
  return [...new Set(fields.flatMap(originsOf).map(({ occurrence }) => occurrence))];
}

export function obstruct(fields: readonly Field[], obstacle: string): void {
  for (const occurrence of occurrencesOf(fields)) occurrence.obstacle ??= obstacle;
}

export function find(fields: readonly Field[], name: string | undefined): Field | undefined {
  return fields.find((field) => field.name === name);
}

/** The columns that a name such as `a.b.*` or `a.b.c` chooses from, given its qualifier. */
export function qualified(scope: Scope, qualifier: readonly string[]): readonly Field[] | undefined {
  if (qualifier.length === 0) return scope.fields;
  const items = scope.items.filter(({ name }) => name === qualifier.at(-1));
  return (items.length > 1 ? items.find(({ schema }) => schema === qualifier.at(-2)) : items[0])?.fields;
}

/** The column that a name means, or else the stretch that it may lie in. */
export function resolve(scope: Scope, path: readonly string[]): Field | undefined {
  const fields = qualified(scope, path.slice(0, -1)) ?? [];
  return find(fields, path.at(-1)) ?? fields.find(({ stretch }) => stretch === 'unknown');
}

/** The parts of a name, less any star. */
export function names(nodes: readonly Node[] | undefined): string[] {
  return nameParts(nodes).filter((part) => part !== undefined);
}

/** The column that an item of ORDER BY, GROUP BY or DISTINCT ON gives by number, or 0. */
export function positionOf(node: Node | undefined): number {
  return node && 'A_Const' in node ? (node.A_Const.ival?.ival ?? 0) : 0;
}
