import type { ForeignKey, KeyEnd } from '../../catalog/foreign-keys.js';
import { entriesOf } from '../../catalog/queries.js';
import { type Attribute, storedAttribute, storedTable } from '../../catalog/tables.js';
import { INTEGERS } from '../../catalog/types.js';
import type { Backend, TextRow } from '../../sql/backend.js';
import { arrayLiteral } from '../../sql/quote.js';
import type { Stored } from '../draft/values.js';
import type { Plan } from '../plan/plan.js';

const SEARCH_ROWS = 50;
const LABEL_LENGTH = 120;
const VALUE_LENGTH = 400;

/** Names that say what a row is called, best first. */
const LABEL_NAMES = [/^((display|full)_?)?name$/, /^(title|label|subject)$/, /name$|title$/, /^(email|code|slug)$/];
const FIRST_AND_LAST = /^(first|last)_?name$/;
const SECRET = /passw|secret|token|hash|salt/;

interface ParentColumn {
  readonly number: number;
  readonly name: string;
  readonly sql: string;
  readonly textual: boolean;
  readonly unique: boolean;
}

/** A foreign key that the result shows in full, and whose parent the role may look into. */
export interface Reference {
  readonly key: ForeignKey;
  /** The result's columns that hold the key, and their attributes. */
  readonly columns: readonly number[];
  readonly attributes: readonly Attribute[];
  readonly readable: readonly ParentColumn[];
}

export interface ParentRow {
  readonly key: readonly string[];
  readonly label: string;
}

const READABLE = `
  SELECT pg_catalog.json_build_object(
    'table', attrelid::pg_catalog.int8, 'number', attnum, 'name', attname, 'sql', pg_catalog.quote_ident(attname),
    'textual', typcategory = 'S',
    'unique', EXISTS (SELECT FROM pg_catalog.pg_index
                      WHERE indrelid = attrelid AND indisunique AND indnkeyatts = 1 AND indkey[0] = attnum))
  FROM pg_catalog.pg_attribute JOIN pg_catalog.pg_type t ON t.oid = atttypid
  JOIN pg_catalog.pg_class c ON c.oid = attrelid
  WHERE attrelid = ANY ($1::pg_catalog.oid[]) AND attnum > 0 AND NOT attisdropped
    AND pg_catalog.has_schema_privilege(relnamespace, 'USAGE')
    AND pg_catalog.has_column_privilege(attrelid, attnum, 'SELECT')
  ORDER BY attnum`;

export async function loadReferences(backend: Backend, plan: Plan, keys: readonly ForeignKey[]): Promise<Reference[]> {
  const parameters = [arrayLiteral(keys.map(({ referenced }) => String(referenced.oid)))];
  const parentColumns = entriesOf<ParentColumn & { table: number }>(await backend.run({ sql: READABLE, parameters }));
  return plan.sources.flatMap((source) =>
    keys.flatMap((key): Reference[] => {
      if (key.referencing.oid !== storedTable(source.table).oid || key.condition === null) return [];
      const columns = key.referencing.columns.map(({ number }) =>
        plan.columns.findIndex(
          ({ origin }) =>
            origin?.source === source && storedAttribute(source.table, origin.attribute)?.number === number,
        ),
      );
      const attributes = columns.flatMap((column) => plan.columns[column]?.origin?.attribute ?? []);
      const readable = parentColumns.filter(({ table }) => table === key.referenced.oid);
      const findable = key.referenced.columns.every(({ number }) =>
        readable.some((column) => column.number === number),
      );
      return attributes.length === columns.length && findable ? [{ key, columns, attributes, readable }] : [];
    }),
  );
}

/** Each key's label, or null where the role sees no such row. */
export async function labels(backend: Backend, reference: Reference, keys: readonly Key[]): Promise<Stored[]> {
  const found = new Array<Stored>(keys.length).fill(null);
  for (const [position, label] of await parentsOf(backend, reference, keys, [labelOf(reference)])) {
    found[Number(position) - 1] = label ?? '';
  }
  return found;
}

/** The columns that the role may read of one parent. */
export async function parent(
  backend: Backend,
  reference: Reference,
  key: Key,
): Promise<[string, Stored][] | undefined> {
  const { readable } = reference;
  const selected = readable.map(({ sql }) => {
    const column = `referenced.${sql}`;
    return `CASE WHEN pg_catalog.num_nulls(${column}) = 0 THEN ${clipped(`pg_catalog.concat(${column})`, VALUE_LENGTH)} END`;
  });
  const [row] = await parentsOf(backend, reference, [key], selected);
  return row && readable.map(({ name }, index) => [name, row[index + 1] ?? null]);
}

/** The first parents whose key or label holds the text, after the one whose key it is. */
export async function search(
  backend: Backend,
  reference: Reference,
  text: string,
): Promise<{ rows: ParentRow[]; more: boolean }> {
  const { referenced } = reference.key;
  const key = referenced.columns.map(({ sql }) => `referenced.${sql}`).join(', ');
  const searched = [key, ...labelColumns(reference)].join(', ');
  const select = `SELECT ${labelOf(reference)}, ${key} FROM ${rowsOf(referenced)} referenced`;
  const lower = (value: string): string => `pg_catalog.lower(${value} COLLATE pg_catalog."default")`;
  const containing = `
    ${select} WHERE pg_catalog.num_nulls(${key}) = 0
      AND pg_catalog.strpos(${lower(`pg_catalog.concat_ws(' ', ${searched})`)}, ${lower('$1::pg_catalog.text')}) > 0
    ORDER BY ${key} LIMIT ${SEARCH_ROWS + 1}`;
  const type = exactType(reference, text);
  const exact = type ? [`${select} WHERE ${key} OPERATOR(pg_catalog.=) $1::pg_catalog.${type} LIMIT 1`] : [];
  const results = await backend.pipeline([...exact, containing].map((sql) => ({ sql, parameters: [text] })));

  const found = new Map<string, ParentRow>();
  for (const [label, ...parts] of results.flatMap(({ rows }) => rows)) {
    found.set(parts.join('\0'), { key: parts.map(String), label: label ?? '' });
  }
  return { rows: [...found.values()].slice(0, SEARCH_ROWS), more: found.size > SEARCH_ROWS };
}

/** A foreign key takes in a table's partitions, but not its inheritance children. */
export function rowsOf({ sql, partitioned }: KeyEnd): string {
  return partitioned ? sql : `ONLY ${sql}`;
}

type Key = readonly string[];

/** For each key that has a parent: its position from 1, and what is selected of that parent. */
async function parentsOf(
  backend: Backend,
  { key, attributes }: Reference,
  keys: readonly Key[],
  selected: readonly string[],
): Promise<TextRow[]> {
  const lists = attributes.map((_, part) => `pg_catalog.unnest($${part + 1}::pg_catalog.text[])`);
  const parts = attributes.map((_, part) => `part${part}`);
  const typed = attributes.map(
    ({ type }, part) => `given.${parts[part]}::${type.sql} AS ${key.referencing.columns[part]?.sql}`,
  );
  const { rows } = await backend.run({
    sql: `SELECT given.position, parent.*
          FROM ROWS FROM (${lists.join(', ')}) WITH ORDINALITY given (${parts.join(', ')}, position),
               LATERAL (SELECT ${typed.join(', ')}) referencing,
               LATERAL (SELECT ${selected.join(', ')} FROM ${rowsOf(key.referenced)} referenced
                        WHERE ${key.condition} LIMIT 1) parent`,
    parameters: attributes.map((_, part) => arrayLiteral(keys.map((values) => values[part] ?? null))),
  });
  return rows;
}

/** The type as which the text can safely be taken for a whole key, if there is one. */
function exactType({ key, attributes, readable }: Reference, text: string): 'int8' | 'text' | undefined {
  if (attributes.length > 1) return undefined;
  if (INTEGERS.has(attributes[0]?.type.builtIn ?? '')) return /^-?\d{1,18}$/.test(text) ? 'int8' : undefined;
  return readable.find(({ number }) => number === key.referenced.columns[0]?.number)?.textual ? 'text' : undefined;
}

function labelOf(reference: Reference): string {
  return clipped(`pg_catalog.concat_ws(' ', ${['NULL', ...labelColumns(reference)].join(', ')})`, LABEL_LENGTH);
}

function labelColumns({ key, readable }: Reference): string[] {
  const named = (pattern: RegExp, { name }: ParentColumn): boolean => pattern.test(name.toLowerCase());
  const others = readable.filter(
    (column) => !key.referenced.columns.some(({ number }) => number === column.number) && !named(SECRET, column),
  );
  const texts = others.filter(({ textual }) => textual);
  const [ownName = [], ...lesser] = LABEL_NAMES.map((pattern) => texts.filter((column) => named(pattern, column)));
  const person = texts.filter((column) => named(FIRST_AND_LAST, column));
  const best = [...ownName, ...lesser.flat(), ...texts.filter(({ unique }) => unique), ...texts].slice(0, 1);
  return (ownName.length === 0 && person.length > 0 ? person : best).map(({ sql }) => `referenced.${sql}`);
}

function clipped(text: string, length: number): string {
  return `pg_catalog.left(${text}, ${length})`;
}
