import type { RangeVar } from '../sql/parser.js';
import { entriesOf, type Lookup, nameArray, oidArray, RELATIONS } from './queries.js';
import { settingsOf, type ValueSetting } from './settings.js';

export const INTEGERS: ReadonlySet<string> = new Set(['int2', 'int4', 'int8']);

/** A type with its domains peeled off. */
export interface DataType {
  /** Names it in a cast, whatever the search path. */
  readonly sql: string;
  /** `pg_type.typname`, for a type in pg_catalog. */
  readonly builtIn: string | undefined;
  readonly kind: 'base' | 'enum' | 'composite' | 'range' | 'array';
  readonly underDomain: boolean;
  /** Names the outermost domain in a cast, if there is one and the role may use its schema. */
  readonly domain: string | undefined;
  readonly element: DataType | undefined;
  /** What stands between values of this type in an array. */
  readonly delimiter: string;
  /** Names its equality operator, whatever the search path. */
  readonly equals: string;
  /** Those that affect its text, or that of any type within it. */
  readonly settings: readonly ValueSetting[];
}

interface TypeEntry extends Pick<DataType, 'sql' | 'delimiter'> {
  readonly oid: number;
  readonly builtIn: string | null;
  readonly kind: DataType['kind'] | 'domain';
  readonly equals: string | null;
  readonly usable: boolean;
  /** The types that it is made of. */
  readonly parts: readonly number[];
}

const IS_ARRAY = 'SELECT e.oid FROM pg_catalog.pg_type e WHERE e.oid = t.typelem AND e.typarray = t.oid';

const PARTS = `ARRAY(
  SELECT t.typbasetype WHERE t.typtype = 'd'
  UNION ALL ${IS_ARRAY}
  UNION ALL SELECT rngsubtype FROM pg_catalog.pg_range WHERE t.oid = rngtypid OR t.oid = rngmultitypid
  UNION ALL SELECT atttypid FROM pg_catalog.pg_attribute WHERE attrelid = t.typrelid AND attnum > 0 AND NOT attisdropped)`;

// One array for each level keeps the planner's estimate low, and so keeps it from compiling the query.
const WANTED = `ARRAY(
  WITH RECURSIVE levels (oids) AS (
    SELECT pg_catalog.array_cat($2::pg_catalog.oid[], ARRAY(
      SELECT DISTINCT atttypid FROM pg_catalog.pg_attribute WHERE attrelid = ANY (${RELATIONS}) AND NOT attisdropped))
    UNION
    SELECT ARRAY(SELECT DISTINCT pg_catalog.unnest(${PARTS}) FROM pg_catalog.pg_type t WHERE t.oid = ANY (oids))
    FROM levels)
  SELECT pg_catalog.unnest(oids) FROM levels)`;

const TYPES = `
  SELECT pg_catalog.to_json(entry) FROM (
    SELECT t.oid::pg_catalog.int8, t.typdelim AS delimiter, ${PARTS}::pg_catalog.int8[] AS parts,
           pg_catalog.has_schema_privilege(n.oid, 'USAGE') AS usable,
           CASE WHEN n.nspname = 'pg_catalog' THEN t.typname END AS "builtIn",
           CASE WHEN n.nspname = 'pg_catalog' THEN pg_catalog.format_type(t.oid, -1)
                ELSE pg_catalog.format('%I.%I', n.nspname, t.typname) END AS sql,
           CASE WHEN EXISTS (${IS_ARRAY}) THEN 'array'
                WHEN t.typtype = 'd' THEN 'domain'
                WHEN t.typtype = 'e' THEN 'enum'
                WHEN t.typtype = 'c' THEN 'composite'
                WHEN t.typtype IN ('r', 'm') THEN 'range'
                ELSE 'base' END AS kind,
           (SELECT pg_catalog.format('OPERATOR(%I.=)', n.nspname) FROM pg_catalog.pg_operator
            WHERE (oprname, oprleft, oprright, oprnamespace) = ('=', t.oid, t.oid, n.oid)
              AND n.nspname <> 'pg_catalog') AS equals
    FROM pg_catalog.pg_type t JOIN pg_catalog.pg_namespace n ON n.oid = t.typnamespace
    WHERE t.oid = ANY (${WANTED})
  ) entry`;

/** Describes any of the types that were looked up. */
export type Types = (oid: number) => DataType;

/** Asks for some types, and for those of all columns of some relations. */
export function typeLookup(oids: readonly number[], references: readonly RangeVar[]): Lookup<Types> {
  return {
    queries: [{ sql: TYPES, parameters: [nameArray(references), oidArray(oids)] }],
    read: ([result]): Types => typesOf(new Map(entriesOf<TypeEntry>(result).map((entry) => [entry.oid, entry]))),
  };
}

function typesOf(entries: ReadonlyMap<number, TypeEntry>): Types {
  return function typeOf(oid: number): DataType {
    const entry = entries.get(oid);
    if (!entry) throw new Error(`type ${oid} was not looked up`);
    const { sql, kind, delimiter } = entry;
    if (kind === 'domain') {
      return { ...typeOf(entry.parts[0] ?? 0), underDomain: true, domain: entry.usable ? sql : undefined };
    }
    const parts = entry.parts.map(typeOf);
    return {
      sql,
      kind,
      delimiter,
      builtIn: entry.builtIn ?? undefined,
      underDomain: false,
      domain: undefined,
      element: kind === 'array' ? parts[0] : undefined,
      equals: entry.equals ?? '=',
      settings: kind === 'base' ? settingsOf(entry.builtIn) : [...new Set(parts.flatMap(({ settings }) => settings))],
    };
  };
}
