import type { Effects } from '../../../catalog/effects.js';
import type { Settings } from '../../../catalog/settings.js';
import { storedTable } from '../../../catalog/tables.js';
import type { Backend } from '../../../sql/backend.js';
import { keyConditions } from '../../diff/statements.js';
import type { Snapshot } from '../../draft/snapshot.js';
import { changesKey, type Write } from '../../draft/writes.js';
import type { Plan, Source } from '../../plan/plan.js';
import { equals } from '../../records/conditions.js';
import type { KeyValues } from '../../records/keys.js';
import { type Override, under } from '../../records/settings.js';
import { ask, type Reply, Trip } from '../../records/trip.js';
import { strayed } from '../conflicts.js';
import { Counter } from './counter.js';
import { runDeferred } from './deferred.js';
import { askMoved, askTracked, idOf, keysOf, type Moved, type TrackedTable } from './tracked.js';
import { addressOf, askSuccessors, askVersions, isFollowable, latestAddress, versionOf } from './versions.js';

// An open cursor keeps old versions from being pruned. Without it an address could pass to another record.
const HOLD_VERSIONS = 'DECLARE "pgmeta versions" CURSOR WITH HOLD FOR SELECT';
const RELEASE_VERSIONS = 'CLOSE "pgmeta versions"';

/** The sources whose records a trigger, a rule or a cascade may change. Most often there is none. */
export function disturbedSources({ sources }: Plan, { triggers, rules, reached, stored }: Effects): Source[] {
  const cascaded = reached.filter(({ cascade }) => cascade).map(({ oid }) => oid);
  return sources.filter((source) => {
    const { table, key } = source;
    // An address that cannot be followed is its own version, and each statement checks it.
    if (key.version && !isFollowable(source)) return false;
    const own = storedTable(table).kind === 'v' ? stored : storedTable(table).family.map(({ oid }) => oid);
    return triggers.length > 0 || rules.length > 0 || cascaded.some((oid) => own.includes(oid));
  });
}

/** A condition for the record at an address. A view has none, so it asks its table for the key that is there. */
function recordAt({ source, stored }: TrackedTable, address: string): string {
  if (stored === source) return address;
  const parts = source.key.attributes.map((attribute, part) => {
    const value = `(SELECT ${stored.key.attributes[part]?.sql} FROM ${stored.table.sql} WHERE ${address})`;
    const { underDomain, sql } = attribute.type;
    return equals(attribute, attribute.sql, underDomain ? `${value}::${sql}` : value);
  });
  return parts.join(' AND ');
}

/** Why a statement found no row. Undefined if not for anything that the APPLY did. */
export type Verdict = 'done' | 'displaced' | 'skipped' | undefined;

/**
 * Keeps hold of an edit's records through an APPLY that sets off triggers or cascades. These can change a cell that a
 * later statement guards, or hand a record's key on to another, as when a list is renumbered.
 */
export class Tracker {
  /** How many rows the statements themselves have written. */
  hits = 0;
  private readonly effects: Effects;
  private readonly locked: ReadonlySet<Source>;
  private readonly counter: Counter;
  private readonly insteadOf: boolean;
  private keysStay = false;
  private tables: readonly TrackedTable[] = [];
  /** For the writes that returned nothing or went to an INSTEAD OF trigger, the version that each found. */
  private readonly found = new Map<Write, string | undefined>();
  private overrides: readonly Override[] = [];

  constructor(effects: Effects, locked: ReadonlySet<Source>) {
    this.effects = effects;
    this.locked = locked;
    this.counter = new Counter(effects);
    this.insteadOf = effects.triggers.some(({ timing }) => timing === 'instead');
  }

  /** `overrides` are the settings under which the statements run, and so print a hash. */
  async start(
    backend: Backend,
    sources: readonly Source[],
    snapshot: Snapshot,
    writes: readonly Write[],
    overrides: readonly Override[],
  ): Promise<void> {
    if (sources.length === 0) return;
    const { triggers, rules, reached } = this.effects;
    const rekeys = (write: Write): boolean => write.action === 'update' && changesKey(write);
    const cascadesKeys = reached.some(({ cascade }) => cascade === 'update');
    this.keysStay = triggers.length === 0 && rules.length === 0 && !cascadesKeys && !writes.some(rekeys);
    this.overrides = overrides;

    const trip = new Trip(backend);
    trip.add({ sql: HOLD_VERSIONS });
    const counting = this.counter.start(trip);
    const keys = await keysOf(backend, sources, snapshot, writes);
    // A view cannot return the address of a row that it inserts.
    const throughViews = !this.insteadOf && rules.length === 0 && !writes.some(({ action }) => action === 'insert');
    const tables = under(trip, overrides, () => askTracked(trip, keys, throughViews));
    await trip.send();
    counting();
    this.tables = await tables();
  }

  /**
   * Adds to a statement's `conditions` what makes sure of its record, however the `earlier` writes have changed that.
   * A locked record was as the user saw it when the APPLY began, so it is written wherever it has gone since.
   */
  where(write: Write, conditions: string, earlier: number | string): string {
    const { source } = write;
    const table = this.tableOf(source);
    if (!table || earlier === 0) return conditions;
    const version = table.records.get(idOf(write))?.version;
    if (version === undefined) return `${conditions} AND false`;
    const locked = this.locked.has(source);
    if (table.followable) {
      const { oid, relation, ctid } = addressOf(table.stored, version);
      const at = (address: string): string => recordAt(table, `tableoid = '${oid}' AND ctid = ${address}`);
      const latest = latestAddress(relation, ctid);
      if (!locked) return `${conditions} AND ${at(latest)}`;
      return `${conditions} AND ${at(`'${ctid}'`)} OR ${at(`NULLIF(${latest}, '${ctid}')`)}`;
    }
    if (this.keysStay) return locked ? `${conditions} OR ${keyConditions(write).join(' AND ')}` : conditions;
    const same = `${versionOf(source)} = '${version}'`;
    const alone = table.shared.has(version)
      ? 'false'
      : `(SELECT pg_catalog.count(*) FROM ${source.table.sql} WHERE ${same}) = 1`;
    const undisturbed = this.counter.atMost(earlier);
    if (this.insteadOf) return `${conditions} AND ${same} AND CASE WHEN ${undisturbed} THEN true ELSE ${alone} END`;
    return `${conditions} AND CASE WHEN ${undisturbed} THEN true ELSE ${same} AND ${alone} END`;
  }

  /** What a write has to return for `written`. */
  returning(source: Source): string[] {
    const table = this.tableOf(source);
    return table && table.stored === table.source ? [versionOf(source)] : [];
  }

  written(write: Write, key: KeyValues | undefined, version: string | undefined): void {
    const table = this.tableOf(write.source);
    if (!table) return;
    const [{ records }, id] = [table, idOf(write)];
    const earlier = records.get(id)?.version;
    if (!version || this.insteadOf) this.found.set(write, earlier);
    // Through a view the new version is not returned, but the old one leads to it.
    if (key) records.set(id, { key, version: table.stored === table.source ? version : earlier, written: true });
    else records.delete(id);
  }

  /** Add it after some writes. */
  count(trip: Trip): Reply<void> {
    return this.tables.length > 0 ? this.counter.look(trip) : (): void => {};
  }

  /** For statements that found no row. One that a rule has `replaced` may have been carried out nonetheless. */
  async judge(backend: Backend, missed: readonly Write[], replaced: (write: Write) => boolean): Promise<Verdict[]> {
    const remaining = await this.remaining(backend, missed);
    const { triggers, rules } = this.effects;
    return missed.map((write): Verdict => {
      const table = this.tableOf(write.source);
      const version = remaining.get(write);
      if (write.action === 'insert') return 'skipped';
      if (!table) return undefined;
      if (replaced(write)) {
        if (this.counter.written === this.hits) return 'done';
        if (version === this.found.get(write)) return this.disturbed ? 'displaced' : undefined;
        return this.hits === 1 && this.counter.written > 0 ? 'done' : this.disturbed ? 'displaced' : undefined;
      }
      if (!this.disturbed) return undefined;
      if (version !== undefined) return table.followable && this.locked.has(write.source) ? 'skipped' : 'displaced';
      // A row that a trigger moves to another partition cannot be told from one that it deletes.
      const staysPut = table.stored.table.family.length === 1 || (triggers.length === 0 && rules.length === 0);
      const deleted = this.keysStay || (table.followable && staysPut);
      return write.action === 'delete' && deleted ? 'done' : 'displaced';
    });
  }

  /** Finds out what has become of the records once all is written, and whether deferred triggers may change more. */
  async finish(backend: Backend, present: Settings): Promise<{ moved: Moved; waiting: boolean }> {
    if (this.tables.length === 0) return { moved: new Map(), waiting: false };
    const deferring =
      this.effects.triggers.some(({ initiallyDeferred }) => initiallyDeferred) && !backend.inTransaction;
    const waiting = await ask(backend, (trip) => {
      const reply = runDeferred(trip, this.effects, present);
      const counted = deferring && this.count(trip);
      return () => {
        if (counted) counted();
        return reply();
      };
    });
    if (!this.disturbed && !this.insteadOf) return { moved: new Map(), waiting };
    const knowledge = { keysStay: this.keysStay || !this.disturbed, held: true };
    const moved = await ask(backend, (trip) =>
      under(trip, this.overrides, () => askMoved(trip, this.tables, knowledge)),
    );
    if (this.insteadOf) await this.expectKeptToRows(backend, moved);
    return { moved, waiting };
  }

  /** Add it to the last trip of the APPLY. */
  release(trip: Trip): void {
    if (this.tables.length > 0) trip.add({ sql: RELEASE_VERSIONS });
  }

  /** Whether more rows have been written than the statements account for. */
  private get disturbed(): boolean {
    return this.counter.written > this.hits;
  }

  private tableOf({ table }: Source): TrackedTable | undefined {
    return this.tables.find(({ source }) => source.table === table);
  }

  /** The versions that the records of these writes have now: wherever they are if followable, else under their old keys. */
  private async remaining(backend: Backend, writes: readonly Write[]): Promise<Map<Write, string | null | undefined>> {
    const remaining = new Map<Write, string | null | undefined>();
    for (const { source, stored, followable } of this.tables) {
      const own = writes.filter((write) => write.source.table === source.table && this.found.get(write));
      if (own.length === 0) continue;
      const [keys, versions] = [own.map(({ key }) => key), own.map((write) => this.found.get(write) ?? '')];
      if (followable) {
        const successors = await ask(backend, (trip) => askSuccessors(trip, stored, versions));
        for (const [index, write] of own.entries()) {
          const successor = successors.get(index);
          remaining.set(write, successor ? successor.key && null : versions[index]);
        }
      } else {
        const now = await ask(backend, (trip) => under(trip, this.overrides, () => askVersions(trip, source, keys)));
        for (const [index, write] of own.entries()) remaining.set(write, now[index]);
      }
    }
    return remaining;
  }

  /** An INSTEAD OF trigger reports the row that it was given, whichever rows it has written. */
  private async expectKeptToRows(backend: Backend, moved: Moved): Promise<void> {
    const writes = [...this.found.keys()].filter(
      ({ action, source }) => action !== 'insert' && source.table.kind === 'v',
    );
    const [first] = writes;
    if (!first) return;
    const records = this.tableOf(first.source)?.records;
    const othersChanged = [...moved.keys()].some((id) => records?.get(id) && !records.get(id)?.written);
    if (this.effects.counted && this.disturbed && (othersChanged || this.effects.stored.length === 1)) {
      throw strayed(first, 'has written more rows than it was given');
    }
    const remaining = await this.remaining(backend, writes);
    const keysChange = [...this.found.keys()].some(changesKey);
    const untouched = keysChange ? undefined : writes.find((write) => remaining.get(write) === this.found.get(write));
    if (untouched) throw strayed(untouched, 'has left that row as it was');
  }
}
