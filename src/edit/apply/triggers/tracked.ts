import type { Backend } from '../../../sql/backend.js';
import { mapPaced } from '../../../sql/work.js';
import { hasRecord, keyOf, recordId, type Snapshot } from '../../draft/snapshot.js';
import type { Write } from '../../draft/writes.js';
import type { Source } from '../../plan/plan.js';
import type { KeyValues } from '../../records/keys.js';
import type { Reply, Trip } from '../../records/trip.js';
import { askShared, askSuccessors, askVersions, followableBase, isFollowable } from './versions.js';

/** By `idOf`, the present keys of records that were changed unasked. Undefined for one that is lost. */
export type Moved = Map<string, KeyValues | undefined>;

/** How a write's record is named: by its old key. A new one has none, and goes by its row. */
export function idOf({ action, source, key, row }: Write): string {
  return action === 'insert' ? String(row) : recordId(source, key);
}

export interface TrackedRecord {
  /** The key that it should have now. */
  readonly key: KeyValues;
  /** Undefined if the record was gone at the start, or its write returned nothing. Another may be given its key. */
  readonly version: string | undefined;
  readonly written?: true;
}

/** What is known of the changes since the versions were noted. */
export interface Knowledge {
  /** No record can have passed its key to another. */
  readonly keysStay: boolean;
  /** Old versions have been kept from pruning, so no address has passed to another record. */
  readonly held: boolean;
  /** The transaction that made the changes, if it has ended. */
  readonly committed?: string | undefined;
}

/** The records of one table that an edit shows, each in the version that it was last known to have. */
export class TrackedTable {
  /** Any of the sources that show the table. */
  readonly source: Source;
  /** Where the versions are read: the same, or the table behind its view. */
  readonly stored: Source;
  readonly followable: boolean;
  readonly records = new Map<string, TrackedRecord>();
  /** The hashes that several of the records had at the start. */
  readonly shared = new Set<string | undefined>();

  constructor(source: Source, throughViews: boolean) {
    this.source = source;
    this.stored = (throughViews && followableBase(source)) || source;
    this.followable = isFollowable(this.stored);
  }

  askVersions(trip: Trip, keys: ReadonlyMap<string, KeyValues>): Reply<Promise<void>> {
    const { backend } = trip;
    const reply = askVersions(trip, this.stored, [...keys.values()]);
    return async () => {
      const versions = await reply();
      const seen = new Set<string | undefined>();
      let index = 0;
      await mapPaced(backend, keys, ([id, key]) => {
        const version = versions[index++];
        if (version === null) return;
        this.records.set(id, { key, version });
        if (!this.followable) (seen.has(version) ? this.shared : seen).add(version);
      });
    };
  }

  /** Adds to `moved` the records that are no longer in their last known version. */
  askMoved(trip: Trip, knowledge: Knowledge, moved: Moved): Reply<Promise<void>> {
    const all = [...this.records];
    const followed = this.followable ? all.filter(([, { version }]) => version) : [];
    const compared = this.followable ? all.filter(([, { version }]) => !version) : all;
    const replies = [
      followed.length > 0 && this.follow(trip, followed, knowledge, moved),
      compared.length > 0 && this.compare(trip, compared, knowledge, moved),
    ];
    return async () => {
      for (const reply of replies) if (reply) await reply();
    };
  }

  private follow(trip: Trip, records: Entries, { held, committed }: Knowledge, moved: Moved): Reply<Promise<void>> {
    const versions = records.map(([, { version }]) => version ?? '');
    const reply = askSuccessors(trip, this.stored, versions, committed);
    return async () => {
      await mapPaced(trip.backend, reply(), ([index, { key, byOthers }]) => {
        const [id, record] = records[index] as Entries[number];
        const sameKey = key?.every((part, at) => part === record.key[at]);
        // Someone else's change is left to be a conflict.
        if (!byOthers) moved.set(id, key);
        else if (!sameKey) moved.set(id, held ? key : undefined);
      });
    };
  }

  /** A hash tells only that the record under a key reads the same, so it proves nothing if another does too. */
  private compare(trip: Trip, records: Entries, { keysStay }: Knowledge, moved: Moved): Reply<Promise<void>> {
    const keys = records.map(([, { key }]) => key);
    const reply = askVersions(trip, this.stored, keys);
    const hashes = keysStay || this.followable ? [] : records.flatMap(([, { version }]) => version ?? []);
    const sharedNow = hashes.length > 0 && askShared(trip, this.stored, hashes);
    return async () => {
      const versions = await reply();
      const shared = sharedNow ? new Set([...this.shared, ...sharedNow()]) : undefined;
      await mapPaced(trip.backend, records.entries(), ([index, [id, { key, version, written }]]) => {
        const now = versions[index];
        if (now === version && !(version && shared?.has(version))) return;
        moved.set(id, keysStay && now && (version || written) ? key : undefined);
      });
    };
  }
}

type Entries = readonly (readonly [string, TrackedRecord])[];

/** For one source of each table, the keys of the records that an edit shows or writes, by `recordId`. */
export type TrackedKeys = ReadonlyMap<Source, ReadonlyMap<string, KeyValues>>;

export async function keysOf(
  backend: Backend,
  sources: readonly Source[],
  snapshot: Snapshot,
  writes: readonly Write[],
): Promise<TrackedKeys> {
  const tables = new Map<Source, Map<string, KeyValues>>();
  for (const source of sources) {
    const first = sources.find(({ table }) => table === source.table) ?? source;
    const keys = tables.get(first) ?? new Map<string, KeyValues>();
    tables.set(first, keys);
    const note = (key: KeyValues): void => void keys.set(recordId(source, key), key);
    await mapPaced(backend, snapshot.entries(), ([, row]) => hasRecord(source, row) && note(keyOf(source, row)));
    await mapPaced(backend, writes, (write) => write.source === source && write.action !== 'insert' && note(write.key));
  }
  return tables;
}

export function askTracked(trip: Trip, keys: TrackedKeys, throughViews = true): Reply<Promise<TrackedTable[]>> {
  const tables = [...keys.keys()].map((source) => new TrackedTable(source, throughViews));
  const replies = tables.map((table) => table.askVersions(trip, keys.get(table.source) ?? new Map()));
  return async () => {
    for (const reply of replies) await reply();
    return tables;
  };
}

export function askMoved(trip: Trip, tables: readonly TrackedTable[], knowledge: Knowledge): Reply<Promise<Moved>> {
  const moved: Moved = new Map();
  const replies = tables.map((table) => table.askMoved(trip, knowledge, moved));
  return async () => {
    for (const reply of replies) await reply();
    return moved;
  };
}
