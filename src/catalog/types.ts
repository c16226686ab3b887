import type { Backend } from '../sql/backend.js';
import { arrayLiteral } from '../sql/quote.js';

/** The settings that can make a value's text ambiguous or lossy. */
export type OutputSetting = 'DateStyle' | 'IntervalStyle' | 'extra_float_digits' | 'search_path';

export const INTEGERS: ReadonlySet<string> = new Set(['int2', 'int4', 'int8']);

/** A type with its domains peeled off. */
export interface DataType {
  /** Names it in a cast, whatever the search path. */
  readonly sql: string;
  /** `pg_type.typname`, for a type in pg_catalog. */
  readonly builtIn: string | undefined;
  readonly kind: 'base' | 'enum' | 'composite' | 'range' | 'array';
  readonly underDomain: boolean;
  readonly element: DataType | undefined;
  /** What stands between values of this type in an array. */
  readonly delimiter: string;
  /** Names its equality operator, whatever the search path. */
  readonly equals: string;
  /** Those that affect its text, or that of any type within it. */
  readonly settings: readonly OutputSetting[];
}

interface TypeEntry extends Pick<DataType, 'sql' | 'delimiter'> {
  readonly oid: number;
  readonly builtIn: string | null;
  readonly kind: DataType['kind'] | 'domain';
  readonly equals: string | null;
  /** The types that it is made of. */
  readonly parts: readonly number[];
}

const TYPES = `
  SELECT to_json(entry) FROM (
    SELECT t.oid::int8, t.typdelim AS delimiter,
           CASE WHEN n.nspname = 'pg_catalog' THEN t.typname END AS "builtIn",
           CASE WHEN n.nspname = 'pg_catalog' THEN format_type(t.oid, -1)
                ELSE format('%I.%I', n.nspname, t.typname) END AS sql,
           CASE WHEN e.oid IS NOT NULL THEN 'array'
                WHEN t.typtype = 'd' THEN 'domain'
                WHEN t.typtype = 'e' THEN 'enum'
                WHEN t.typtype = 'c' THEN 'composite'
                WHEN t.typtype IN ('r', 'm') THEN 'range'
                ELSE 'base' END AS kind,
           (SELECT format('OPERATOR(%I.=)', n.nspname) FROM pg_catalog.pg_operator
            WHERE (oprname, oprleft, oprright, oprnamespace) = ('=', t.oid, t.oid, n.oid)
              AND n.nspname <> 'pg_catalog') AS equals,
           ARRAY(SELECT t.typbasetype WHERE t.typtype = 'd'
                 UNION SELECT e.oid WHERE e.oid IS NOT NULL
                 UNION SELECT rngsubtype FROM pg_catalog.pg_range WHERE t.oid IN (rngtypid, rngmultitypid)
                 UNION SELECT atttypid FROM pg_catalog.pg_attribute
                       WHERE attrelid = t.typrelid AND attnum > 0 AND NOT attisdropped)::int8[] AS parts
    FROM pg_catalog.pg_type t
    JOIN pg_catalog.pg_namespace n ON n.oid = t.typnamespace
    LEFT JOIN pg_catalog.pg_type e ON e.oid = t.typelem AND e.typarray = t.oid
    WHERE t.oid = ANY ($1::oid[])
  ) entry`;

/** Looks up some types, and returns a function that describes any of them. */
export async function loadTypes(backend: Backend, oids: readonly number[]): Promise<(oid: number) => DataType> {
  const entries = new Map<number, TypeEntry>();
  for (let wanted = oids; wanted.length > 0; ) {
    const { rows } = await backend.run({ sql: TYPES, parameters: [arrayLiteral([...new Set(wanted)].map(String))] });
    const found = rows.map(([json]): TypeEntry => JSON.parse(json ?? ''));
    for (const entry of found) entries.set(entry.oid, entry);
    wanted = found.flatMap(({ parts }) => parts).filter((oid) => !entries.has(oid));
  }

  return function typeOf(oid: number): DataType {
    const entry = entries.get(oid);
    if (!entry) throw new Error(`type ${oid} was not looked up`);
    const { sql, kind, delimiter } = entry;
    if (kind === 'domain') return { ...typeOf(entry.parts[0] ?? 0), underDomain: true };
    const parts = entry.parts.map(typeOf);
    return {
      sql,
      kind,
      delimiter,
      builtIn: entry.builtIn ?? undefined,
      underDomain: false,
      element: kind === 'array' ? parts[0] : undefined,
      equals: entry.equals ?? '=',
      settings: kind === 'base' ? settingsOf(entry.builtIn) : [...new Set(parts.flatMap(({ settings }) => settings))],
    };
  };
}

const FLOATING = ['float4', 'float8', 'point', 'line', 'lseg', 'box', 'path', 'polygon', 'circle'];

function settingsOf(builtIn: string | null): OutputSetting[] {
  // There is no telling what an extension's type prints.
  if (builtIn === null) return ['DateStyle', 'IntervalStyle', 'extra_float_digits'];
  if (builtIn === 'date' || builtIn.startsWith('timestamp')) return ['DateStyle'];
  if (builtIn === 'interval') return ['IntervalStyle'];
  if (builtIn.startsWith('reg')) return ['search_path'];
  return FLOATING.includes(builtIn) ? ['extra_float_digits'] : [];
}
