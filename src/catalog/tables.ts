import type { Backend } from '../sql/backend.js';
import type { Workspace } from '../sql/paced.js';
import type { RangeVar } from '../sql/parser.js';
import { nameParts } from '../sql/shape.js';
import { entriesOf, type Lookup, lookUp, nameArray, nameOf } from './queries.js';
import { TABLES } from './table-query.js';
import { type DataType, typeLookup } from './types.js';
import { type Selection, selectionOf, type ViewVersion } from './views.js';

export type Action = 'update' | 'insert' | 'delete';

/** A column of a table, as opposed to a column of the result. */
export interface Attribute {
  /** Negative for a system column. */
  readonly number: number;
  readonly name: string;
  /** Quoted where it has to be. */
  readonly sql: string;
  readonly type: DataType;
  /** As declared, so perhaps that of a domain. */
  readonly typeOid: number;
  readonly declaredType: string;
  readonly hasTypeModifier: boolean;
  /** Whether its collation can call different strings equal. */
  readonly nondeterministic: boolean;
  readonly notNull: boolean;
  /** What the server computes itself: a generated column, GENERATED ALWAYS AS IDENTITY, or a view's expression. */
  readonly computed: 'generated' | 'identity' | 'view' | null;
  /** What an INSERT that leaves it out stores: the next value of a sequence, another default, or NULL. */
  readonly default: 'sequence' | 'expression' | null;
  readonly granted: Readonly<Record<'select' | 'insert' | 'update', boolean>>;
}

export interface Table {
  readonly oid: number;
  readonly schema: string;
  readonly name: string;
  /** Qualified, and quoted where it has to be. */
  readonly sql: string;
  /** `pg_class.relkind`. */
  readonly kind: string;
  readonly temporary: boolean;
  /** In order, system columns first. */
  readonly attributes: readonly Attribute[];
  /** The attribute numbers of each valid unique index on plain columns of all rows, best first. */
  readonly uniqueIndexes: readonly { readonly primary: boolean; readonly numbers: readonly number[] }[];
  readonly foreignKeys: readonly Reference[];
  /** Those of them that refer to the table itself. */
  readonly selfReferences: readonly Reference[];
  /** The table with its partitions or inheritance children. */
  readonly family: readonly Member[];
  /** What a statement can do to it at all, what a rule would turn into something else, and what the role may do. */
  readonly supports: Readonly<Record<Action, boolean>>;
  readonly redirected: readonly Action[];
  readonly mayDelete: boolean;
  readonly rowSecurity: boolean;
  /** For a view that the server updates by itself. Its keys and what its columns say of themselves come from there. */
  readonly base: Base | undefined;
  /** For a view: itself, and those between it and its base. */
  readonly views: readonly ViewVersion[];
}

/** The table that a view writes to, through any other views. Each row of the view is one row of it. */
export interface Base {
  readonly table: Table;
  /** The table's attribute for each of the view's that shows one. */
  readonly attributes: ReadonlyMap<Attribute, Attribute>;
  /** Whether the view also shows the rows of inheritance children, over which no key holds. */
  readonly withChildren: boolean;
}

/** The attribute numbers at both ends of a foreign key, and the OID of the table that it refers to. */
interface Reference {
  readonly referencing: readonly number[];
  readonly table: number;
  readonly referenced: readonly number[];
}

interface Member {
  readonly oid: number;
  readonly schema: string;
  readonly name: string;
  /** Whether the role may use its schema. */
  readonly reachable: boolean;
  /** Whether the role may read all of it, and not only through its parent. */
  readonly readable: boolean;
  readonly foreign: boolean;
  /** Changes when the table is rewritten. */
  readonly file: number | null;
}

interface TableEntry extends Omit<Table, 'attributes' | 'selfReferences' | 'base'> {
  readonly attributes: readonly Omit<Attribute, 'type'>[];
  /** The names that were asked for and mean it. */
  readonly spellings: readonly string[];
  /** Whether its bare name means it. */
  readonly visible: boolean;
  /** For a view that the server updates by itself. */
  readonly definition: string | null;
}

/** What the server knows of the relations and types in one query. */
export interface Catalog {
  table(reference: RangeVar): Table | undefined;
  type(oid: number): DataType;
}

export async function loadCatalog(
  backend: Backend,
  references: readonly RangeVar[],
  typeOids: readonly number[],
): Promise<Catalog> {
  const [read] = await lookUp(backend, catalogLookup(references, typeOids));
  return read(backend);
}

/** What is left to do once the server has answered: to parse the definitions of the views. */
type CatalogReader = (workspace: Workspace) => Promise<Catalog>;

export function catalogLookup(references: readonly RangeVar[], typeOids: readonly number[]): Lookup<CatalogReader> {
  const types = typeLookup(typeOids, references);
  return {
    queries: [{ sql: TABLES, parameters: [nameArray(references)] }, ...types.queries],
    read:
      ([tables, ...rest]): CatalogReader =>
      (workspace) =>
        catalogOf(workspace, entriesOf(tables), types.read(rest)),
  };
}

async function catalogOf(
  workspace: Workspace,
  entries: readonly TableEntry[],
  type: Catalog['type'],
): Promise<Catalog> {
  const selections = new Map<TableEntry, Selection | undefined>();
  for (const entry of entries)
    if (entry.definition) selections.set(entry, await selectionOf(workspace, entry.definition));

  // A table is one object however it is spelled, so tables and attributes can be compared by identity.
  const tables = new Map<TableEntry, Table>();
  function tableOf(entry: TableEntry): Table {
    const known = tables.get(entry);
    if (known) return known;
    const { spellings: _spellings, visible: _visible, definition: _definition, ...fields } = entry;
    const table: Table = {
      ...fields,
      attributes: entry.attributes.map((attribute) => ({ ...attribute, type: type(attribute.typeOid) })),
      selfReferences: entry.foreignKeys.filter((key) => key.table === entry.oid),
      base: undefined,
    };
    tables.set(entry, table);
    if (entry.kind !== 'v') return table;
    const selection = selections.get(entry);
    const inner = selection && entries.find((other) => isPrintedAs(other, selection.from));
    const view = (inner && throughView(table, tableOf(inner), selection)) ?? opaqueView(table);
    tables.set(entry, view);
    return view;
  }
  const byName = new Map(entries.flatMap((entry) => entry.spellings.map((name) => [name, tableOf(entry)] as const)));
  return { table: (reference) => byName.get(nameOf(reference)), type };
}

function isPrintedAs({ name, schema, visible, temporary }: TableEntry, { schemaname, relname }: RangeVar): boolean {
  if (name !== relname) return false;
  return schemaname === undefined ? visible : schemaname === schema || (temporary && schemaname === 'pg_temp');
}

/** Gives a view what holds of the relation that it selects from. */
function throughView(view: Table, inner: Table, { from, columns }: Selection): Table | undefined {
  if (inner.redirected.includes('update')) return undefined;
  if (inner.kind === 'v' && (!inner.base || inner.redirected.includes('delete'))) return undefined;
  const aliases = nameParts(from.alias?.colnames);
  const byName = new Map(
    userAttributes(inner).map((attribute, index) => [aliases[index] ?? attribute.name, attribute]),
  );
  const shown = new Map<Attribute, Attribute>();
  const numbers = new Map<number, number>();
  const attributes = view.attributes.map((own) => {
    const under = byName.get(columns[own.number - 1] ?? '');
    if (!under) return own;
    const { notNull, computed } = under;
    const attribute = { ...own, notNull, computed: own.computed ?? computed, default: own.default ?? under.default };
    const stored = inner.base ? inner.base.attributes.get(under) : under;
    if (stored) shown.set(attribute, stored);
    if (!numbers.has(under.number)) numbers.set(under.number, own.number);
    return attribute;
  });
  const showsAll = (wanted: readonly number[]): boolean => wanted.every((number) => numbers.has(number));
  const renumbered = (wanted: readonly number[]): number[] => wanted.map((number) => numbers.get(number) ?? 0);
  const withChildren = inner.base?.withChildren ?? (from.inh === true && hasChildren(inner));
  return {
    ...view,
    attributes,
    views: [...view.views, ...inner.views],
    uniqueIndexes: inner.uniqueIndexes
      .filter((index) => !withChildren && showsAll(index.numbers))
      .map((index) => ({ ...index, numbers: renumbered(index.numbers) })),
    selfReferences: inner.selfReferences
      .filter(({ referencing, referenced }) => showsAll(referencing) && showsAll(referenced))
      .map((key) => ({ ...key, referencing: renumbered(key.referencing), referenced: renumbered(key.referenced) })),
    base: { table: inner.base?.table ?? inner, attributes: shown, withChildren },
  };
}

/** There is no telling what stands behind its columns, so each may have a default. */
function opaqueView(view: Table): Table {
  return { ...view, attributes: view.attributes.map((own) => ({ ...own, default: own.default ?? 'expression' })) };
}

export function userAttributes(table: Table): Attribute[] {
  return table.attributes.filter(({ number }) => number > 0);
}

/** Whether it has inheritance children. A unique index spans a table's partitions, but not those. */
export function hasChildren({ kind, family }: Table): boolean {
  return kind !== 'p' && family.length > 1;
}

/** The table that holds a relation's rows, as far as that is known. */
export function storedTable(table: Table): Table {
  return table.base?.table ?? table;
}

/** The attribute of `storedTable` that holds an attribute's values. Undefined for one that a view computes. */
export function storedAttribute({ base }: Table, attribute: Attribute): Attribute | undefined {
  return base ? base.attributes.get(attribute) : attribute;
}
