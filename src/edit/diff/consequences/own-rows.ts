import type { ForeignKey } from '../../../catalog/foreign-keys.js';
import { hasChildren, storedAttribute, storedTable } from '../../../catalog/tables.js';
import type { Backend } from '../../../sql/backend.js';
import { arrayLiteral } from '../../../sql/quote.js';
import { each, paced } from '../../../sql/work.js';
import type { Write } from '../../draft/writes.js';
import type { Source } from '../../plan/plan.js';
import { keyList } from '../../records/keys.js';
import type { Access } from './access.js';
import { ADDRESS, type Address, type Cause, type Changed, causesAt, type Referenced, TOO_SLOW } from './causes.js';

/** What the edit's own statements delete and update. */
export interface OwnRows {
  readonly causes: Cause[];
  /** Each of those rows that could be found. */
  readonly changes: Map<Address, Changed>;
  /** The tables whose rows could not be, with the reason. */
  readonly unlocated: Map<number, string>;
}

/** Writes to one source that do the same. */
interface Batch {
  readonly source: Source;
  readonly changed: Changed;
  readonly keys: Write['key'][];
}

export async function locate(
  backend: Backend,
  writes: readonly Write[],
  foreignKeys: readonly ForeignKey[],
  access: Access,
): Promise<OwnRows> {
  const own: OwnRows = { causes: [], changes: new Map(), unlocated: new Map() };
  const readable: Batch[] = [];
  for (const batch of await batchesOf(backend, writes, foreignKeys)) {
    const obstacle = access.sourceObstacle(batch.source);
    if (batch.keys.length > access.maxRows) {
      own.causes.push(...untraced(batch));
    } else if (obstacle) {
      own.unlocated.set(storedTable(batch.source.table).oid, obstacle);
      own.causes.push(...causesByKey(batch, obstacle, access));
    } else readable.push(batch);
  }
  const results = await backend.pipeline(
    readable.map(({ source, keys }) => {
      const columns = storedKey(source).map((sql) => `referencing.${sql}`);
      const { from, condition, parameters } = keyList(source, keys, { columns });
      const sql = `SELECT pg_catalog.string_agg(${ADDRESS}, ' ') FROM ${from} JOIN ${relationOf(source)} referencing ON ${condition}`;
      return { sql, parameters };
    }),
  );
  for (const [index, { source, changed }] of readable.entries()) {
    const addresses = results[index]?.rows[0]?.[0]?.split(' ') ?? [];
    await paced(
      backend,
      each(addresses, (address) => own.changes.set(address, changed)),
    );
    const table = storedTable(source.table);
    const known = hasChildren(table) ? table.attributes.map(({ name }) => name) : undefined;
    own.causes.push(...causesAt(relationOf(source), addresses, changed, known));
  }
  return own;
}

/** Leaves out the tables and columns that are in no key. */
async function batchesOf(backend: Backend, writes: readonly Write[], keys: readonly ForeignKey[]): Promise<Batch[]> {
  const ends = keys.flatMap(({ referencing, referenced }) => [referencing, referenced]);
  const tables = new Set(ends.map(({ oid }) => oid));
  const columns = new Set(ends.flatMap((end) => end.columns.map(({ name }) => name)));
  const batches = new Map<Source, Map<string, Batch>>();
  function add({ action, source, key, assignments }: Write): void {
    if (action === 'insert') return;
    const assigned = [...assignments.keys()].map((attribute) => storedAttribute(source.table, attribute)?.name ?? '');
    const names = assigned.filter((name) => columns.has(name));
    if (action === 'update' && names.length === 0) return;
    const id = `${action} ${names.sort().join('\0')}`;
    const ofSource = batches.get(source) ?? new Map<string, Batch>();
    const batch = ofSource.get(id) ?? { source, changed: action === 'update' ? names : undefined, keys: [] };
    batch.keys.push(key);
    batches.set(source, ofSource.set(id, batch));
  }
  await paced(backend, each(writes, add));
  return [...batches].flatMap(([{ table }, ofSource]) =>
    storedTable(table).family.some(({ oid }) => tables.has(oid)) ? [...ofSource.values()] : [],
  );
}

function storedKey({ table, key }: Source): (string | undefined)[] {
  return key.attributes.map((attribute) => storedAttribute(table, attribute)?.sql);
}

function relationOf({ table }: Source): string {
  const stored = storedTable(table);
  return table.base && hasChildren(stored) ? `ONLY ${stored.sql}` : stored.sql;
}

function untraced({ source, changed }: Batch): Cause[] {
  return storedTable(source.table).family.map(({ oid }) => ({ table: oid, changed, rows: (): string => TOO_SLOW }));
}

/** Where the table cannot be read, the edit still has the values of its key, which is what most foreign keys refer to. */
function causesByKey({ source, changed, keys }: Batch, obstacle: string, access: Access): Cause[] {
  const table = storedTable(source.table);
  const names = storedKey(source);
  function rows({ referenced }: ForeignKey): Referenced | string {
    const parts = referenced.columns.map(({ sql }) => names.indexOf(sql));
    if (referenced.oid !== table.oid || hasChildren(table) || parts.includes(-1) || !access.keyIsUsable(source)) {
      return obstacle;
    }
    const list = parts.map(
      (part, index) =>
        `pg_catalog.unnest($${index + 1}::pg_catalog.text[])::${source.key.attributes[part]?.type.sql} AS ${names[part]}`,
    );
    const parameters = parts.map((part) => arrayLiteral(keys.map((key) => key[part] ?? null)));
    return { select: `SELECT ${list.join(', ')}`, parameters };
  }
  // A key to a partitioned table has a copy for each partition, which would only say the same again.
  const members = hasChildren(table) ? table.family : [table];
  return members.map(({ oid }) => ({ table: oid, changed, rows }));
}
