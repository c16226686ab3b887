import type { KeyEnd } from '../../../catalog/foreign-keys.js';
import { entriesOf, type Lookup, mayRead, oidArray, rootOf, tableName } from '../../../catalog/queries.js';
import { storedAttribute, storedTable } from '../../../catalog/tables.js';
import type { Source } from '../../plan/plan.js';

const TIME_LIMIT_MS = 2000;
/** A low estimate of how fast the server finds rows by an index. */
const ROWS_PER_MS = 200;

/** What may be read now with no error and no wait. */
export interface Access {
  /** How long the counting may take. It leaves room for a query to run over, and still end within statement_timeout. */
  readonly allowanceMs: number;
  /** How many rows one query can be trusted to find in that time. */
  readonly maxRows: number;
  /** What the server's clock shows, in milliseconds. */
  clock(): number;
  /** Why a table cannot be read, if it cannot. */
  obstacle(table: Readable): string | undefined;
  /** The same for the table that stores a source's rows. */
  sourceObstacle(source: Source): string | undefined;
  /** Whether the values of a source's key can be cast to the types that its columns have now. */
  keyIsUsable(source: Source): boolean;
}

type Readable = Pick<KeyEnd, 'root' | 'sql' | 'readable' | 'rowSecurity'>;

interface Stored extends Readable {
  readonly oid: number;
  readonly columns: readonly { number: number; name: string; typeOid: number; usable: boolean }[];
}

interface Session {
  readonly clock: number;
  /** In milliseconds, or 0 for none. */
  readonly timeout: number;
  /** The roots of the tables whose readers have to wait. */
  readonly locked: readonly number[];
}

const SESSION = `
  SELECT pg_catalog.json_build_object(
    'clock', EXTRACT(epoch FROM pg_catalog.clock_timestamp()) * 1000.0,
    'timeout', EXTRACT(epoch FROM pg_catalog.current_setting('statement_timeout')::interval) * 1000.0,
    'locked', ARRAY(
      SELECT ${rootOf('relation')} FROM pg_catalog.pg_locks JOIN pg_catalog.pg_database d ON d.oid = database
      WHERE locktype = 'relation' AND mode = 'AccessExclusiveLock' AND datname = pg_catalog.current_database()
        AND pid IS DISTINCT FROM pg_catalog.pg_backend_pid()))`;

const STORED = `
  SELECT pg_catalog.to_json(entry) FROM (
    SELECT c.oid::pg_catalog.int8, ${rootOf('c.oid')} AS root, ${tableName('c', 'n')} AS sql,
           ${mayRead('c', 'n')} AS readable,
           pg_catalog.row_security_active(c.oid) AS "rowSecurity",
           ARRAY(SELECT pg_catalog.json_build_object('number', attnum, 'name', attname, 'typeOid', t.oid::pg_catalog.int8,
                          'usable', pg_catalog.has_schema_privilege(COALESCE(b.typnamespace, t.typnamespace), 'USAGE'))
                 FROM pg_catalog.pg_attribute JOIN pg_catalog.pg_type t ON t.oid = atttypid
                 LEFT JOIN pg_catalog.pg_type b ON b.oid = t.typbasetype WHERE attrelid = c.oid) AS columns
    FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
    WHERE c.oid = ANY ($1::pg_catalog.oid[])) entry`;

export function accessLookup(sources: readonly Source[]): Lookup<Access> {
  const oids = oidArray(sources.map(({ table }) => storedTable(table).oid));
  return {
    queries: [{ sql: SESSION }, { sql: STORED, parameters: [oids] }],
    read: ([session, stored]): Access => accessOf(JSON.parse(session?.rows[0]?.[0] ?? ''), entriesOf(stored)),
  };
}

function accessOf({ clock, timeout, locked }: Session, tables: readonly Stored[]): Access {
  const now = ({ table }: Source): Stored | undefined => tables.find(({ oid }) => oid === storedTable(table).oid);

  // A policy would hide rows from the count, and its expression may fail.
  function obstacle({ root, sql, readable, rowSecurity }: Readable): string | undefined {
    if (!readable) return `this role may not read ${sql}`;
    if (rowSecurity) return `row security may hide rows of ${sql}`;
    return locked.includes(root) ? `another transaction has locked ${sql}` : undefined;
  }

  function keyIsUsable(source: Source): boolean {
    return source.key.attributes.every((part) => {
      const then = storedAttribute(source.table, part);
      const column = now(source)?.columns.find(({ number }) => number === then?.number);
      return column?.usable && column.name === then?.name && column.typeOid === then.typeOid;
    });
  }

  function sourceObstacle(source: Source): string | undefined {
    const { table, key } = source;
    const stored = now(source);
    // The view's own condition may be what makes a given key unique.
    const given = key.attributes.map(({ number }) => number);
    const unique = !table.base || table.uniqueIndexes.some(({ numbers }) => numbers.every((n) => given.includes(n)));
    if (stored?.sql === storedTable(table).sql && unique && keyIsUsable(source)) return obstacle(stored);
    return `the rows of ${storedTable(table).sql} cannot be found by the edit's key`;
  }
  const allowanceMs = Math.min(TIME_LIMIT_MS, timeout / 4 || TIME_LIMIT_MS);
  const ahead = clock - performance.now();
  return {
    allowanceMs,
    maxRows: Math.ceil(allowanceMs * ROWS_PER_MS),
    clock: (): number => performance.now() + ahead,
    obstacle,
    sourceObstacle,
    keyIsUsable,
  };
}
