import type { Backend, Query, TextRow } from '../../../sql/backend.js';
import { arrayLiteral, stringLiteral } from '../../../sql/quote.js';
import { mapPaced } from '../../../sql/work.js';
import { guardsOf, keyConditions } from '../../diff/statements.js';
import { hasRecord, keyOf, recordId, type Snapshot } from '../../draft/snapshot.js';
import type { Write } from '../../draft/writes.js';
import type { Plan, Source } from '../../plan/plan.js';
import { type KeyValues, keyList, readRecords } from '../../records/read.js';
import { displaced, gone } from '../conflicts.js';
import { runDeferred } from './deferred.js';
import { foresee } from './disturbed.js';
import { BY_OTHERS, markOf, type Trail, trailOf, usesAddress } from './marks.js';

/** By `recordId` under their old keys, the keys of records that were changed unasked. Undefined for one that is lost. */
export type Strays = ReadonlyMap<string, KeyValues | undefined>;

interface Tracked {
  /** The key that it should have now. */
  readonly key: KeyValues;
  /** Undefined if the record was gone before the APPLY. Another may still be given its key. */
  readonly mark: string | undefined;
  readonly written?: true;
}

// An open cursor keeps old versions from being pruned. Without it an address could pass to another record.
const HOLD_VERSIONS = 'DECLARE "pgmeta marks" CURSOR WITH HOLD FOR SELECT';
const RELEASE_VERSIONS = 'CLOSE "pgmeta marks"';

/**
 * Keeps hold of an edit's records through an APPLY that sets off triggers or cascades. These can
 * hand a record's key on to another, as when a list is renumbered, so the key alone proves nothing.
 */
export class Tracker {
  private readonly records = new Map<Source, Map<string, Tracked>>();
  private deferred: string | undefined;

  /** Marks each record that the writes could disturb. Most often there is none. */
  static async start(backend: Backend, plan: Plan, snapshot: Snapshot, writes: readonly Write[]): Promise<Tracker> {
    const tracker = new Tracker();
    const { sources, deferred, lockable } = await foresee(backend, plan, writes);
    tracker.deferred = deferred;
    if (sources.length > 0) await backend.run({ sql: HOLD_VERSIONS });
    for (const source of sources) {
      const keys: KeyValues[] = [];
      await mapPaced(backend, snapshot.entries(), ([, row]) => hasRecord(source, row) && keys.push(keyOf(source, row)));
      // This locks the table, and names the cause if it has been altered.
      await readRecords(backend, source, [], [...source.cells.values()]);
      if (lockable && !usesAddress(source)) await lockWritten(backend, source, writes);
      const records = new Map<string, Tracked>();
      await mapPaced(backend, (await readMarks(backend, source, keys)).entries(), ([index, mark]) => {
        const key = keys[index];
        if (key && mark !== null) records.set(recordId(source, key), { key, mark });
      });
      tracker.records.set(source, records);
    }
    return tracker;
  }

  /** A query to run just before a write, for `expectInPlace`. */
  probe(write: Write): Query | undefined {
    const { source, key } = write;
    const mark = this.records.get(source)?.get(recordId(source, key))?.mark;
    if (mark === undefined) return undefined;
    const trail = trailOf(source, mark);
    const followed =
      trail &&
      `tableoid = ${trail.oid} AND ctid = pg_catalog.currtid2(${stringLiteral(trail.relation)}, '${trail.address}')`;
    const excuse = usesAddress(source) ? `${BY_OTHERS} OR ${followed ?? 'false'}` : 'false';
    const same = `CASE WHEN ${markOf(source)} = ${stringLiteral(mark)} THEN true ELSE ${excuse} END`;
    return {
      sql: `SELECT ${same}, ${guardsOf(write).join(' AND ') || 'true'} FROM ${source.table.sql} record
            WHERE ${keyConditions(write).join(' AND ')}`,
    };
  }

  /** Under a deferred constraint a key may be shared for a while, and then the guards must rule the other record out. */
  expectInPlace(write: Write, probed: readonly TextRow[]): void {
    if (probed.length === 0) throw gone(write);
    const others = probed.filter(([same]) => same !== 't');
    if (others.some(([, fits]) => fits === 't' || others.length === probed.length)) throw displaced(write);
  }

  /** What a write has to return for `written`. */
  returning({ action, source }: Write): string[] {
    return action !== 'delete' && this.records.has(source) ? [markOf(source)] : [];
  }

  /** Takes note of a write. It is a self join's record on both sides. */
  written(write: Write, key: KeyValues, mark: string | null | undefined): void {
    for (const [source, records] of this.records) {
      const id = idOf(write);
      if (source !== write.source && !records.has(id)) continue;
      if (mark) records.set(id, { key, mark, written: true });
      else records.delete(id);
    }
  }

  /** Finds out what has become of the records, once all is written. */
  async strays(backend: Backend): Promise<Strays> {
    if (this.deferred && !backend.inTransaction) await runDeferred(backend, this.deferred);
    const strays = new Map<string, KeyValues | undefined>();
    for (const [source, records] of this.records) {
      const keys = [...records.values()].map(({ key }) => key);
      const marks = await readMarks(backend, source, keys);
      const differing = [...records].filter(([, { mark }], index) => mark !== marks[index]);
      const changed = await changedHere(backend, source, differing);
      const trails = await mapPaced(backend, changed, ([, { mark }]) => trailOf(source, mark ?? ''));
      const found = trails.some((trail) => trail) ? await follow(backend, source, trails) : [];
      for (const [index, [id]] of changed.entries()) strays.set(id, found[index]);
    }
    if (this.records.size > 0) await backend.run({ sql: RELEASE_VERSIONS });
    return strays;
  }
}

/** How `Strays` names a write's record. A new one has no old key, and goes by its row. */
export function idOf({ action, source, key, row }: Write): string {
  return action === 'insert' ? String(row) : recordId(source, key);
}

/** A FROM clause that pairs each of the keys with its `record`. */
function joinedTo(source: Source, keys: readonly KeyValues[]): { join: string; parameters: Query['parameters'] } {
  const columns = source.key.attributes.map(({ sql }) => `record.${sql}`);
  const { from, condition, parameters } = keyList(source, keys, columns);
  return { join: `${from} JOIN ${source.table.sql} record ON ${condition}`, parameters };
}

/** A hash does not tell who changed a record, so others are kept away. Under a stricter isolation they are not seen. */
async function lockWritten(backend: Backend, source: Source, writes: readonly Write[]): Promise<void> {
  const keys = writes.filter((write) => write.source === source && write.action !== 'insert').map(({ key }) => key);
  if (keys.length === 0 || !source.table.attributes.some(({ granted }) => granted.update)) return;
  const { join, parameters } = joinedTo(source, keys);
  await backend.run({
    sql: `SELECT FROM ${join}
          WHERE current_setting('transaction_isolation') LIKE 'read %'
          ORDER BY "pgmeta keys".position FOR NO KEY UPDATE OF record`,
    parameters,
  });
}

/** Leaves out the records that someone else has changed meanwhile, where that can be told. */
async function changedHere(
  backend: Backend,
  source: Source,
  records: readonly [string, Tracked][],
): Promise<readonly [string, Tracked][]> {
  const doubtful = records.map(([, record]) => record).filter(({ mark, written }) => mark && !written);
  if (doubtful.length === 0 || !usesAddress(source)) return records;
  const keys = doubtful.map(({ key }) => key);
  const byOthers = await readMarks(backend, source, keys, BY_OTHERS);
  const theirs = new Set(doubtful.filter((_, index) => byOthers[index] === 't'));
  return records.filter(([, record]) => !theirs.has(record));
}

/** The mark of the record that has each key: undefined if none has, and null if several have. */
async function readMarks(
  backend: Backend,
  source: Source,
  keys: readonly KeyValues[],
  expression = markOf(source, 'record.'),
): Promise<(string | null | undefined)[]> {
  const { join, parameters } = joinedTo(source, keys);
  const { rows } = await backend.run({
    sql: `SELECT "pgmeta keys".position, ${expression}
          FROM ${join}`,
    parameters,
  });
  const marks = new Array<string | null>(keys.length);
  for (const [position, mark = null] of rows) {
    const index = Number(position) - 1;
    marks[index] = index in marks ? null : mark;
  }
  return marks;
}

/** The keys of the records that were at these addresses. */
async function follow(
  backend: Backend,
  { table, key }: Source,
  trails: readonly (Trail | undefined)[],
): Promise<KeyValues[]> {
  const list = (part: keyof Trail): string => arrayLiteral(trails.map((trail) => trail?.[part] ?? null));
  const { rows } = await backend.run({
    sql: `WITH latest AS MATERIALIZED (
            SELECT position, oid, pg_catalog.currtid2(relation, address) AS address
            FROM unnest($1::oid[], $2::text[], $3::tid[]) WITH ORDINALITY was (oid, relation, address, position))
          SELECT latest.position, ${key.attributes.map(({ sql }) => `record.${sql}`).join(', ')}
          FROM latest JOIN ${table.sql} record ON record.tableoid = latest.oid AND record.ctid = latest.address`,
    parameters: [list('oid'), list('relation'), list('address')],
  });
  const keys = new Array<KeyValues>(trails.length);
  for (const [position, ...values] of rows) keys[Number(position) - 1] = values;
  return keys;
}
