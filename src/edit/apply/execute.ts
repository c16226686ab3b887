import type { Settings } from '../../catalog/settings.js';
import type { Attribute } from '../../catalog/tables.js';
import type { Backend } from '../../sql/backend.js';
import { Sql } from '../../sql/text.js';
import { mapPaced } from '../../sql/work.js';
import type { Schedule } from '../diff/schedule.js';
import { type Additions, type Group, groupStatement, partsOf, unchangedRecord } from '../diff/statements.js';
import type { Surroundings } from '../diff/surroundings.js';
import { DEFAULT, type Stored } from '../draft/values.js';
import { newKey, type Write } from '../draft/writes.js';
import type { Plan } from '../plan/plan.js';
import type { KeyValues } from '../records/keys.js';
import { type Override, under } from '../records/settings.js';
import { ask, chunks, type Reply, Trip } from '../records/trip.js';
import { type Attempt, attemptAll, WRITTEN_SO_FAR } from './attempts.js';
import type { LossyCascades } from './cascades.js';
import { lockAndCheck } from './check.js';
import { blame, displaced, sharedKey, skipped } from './conflicts.js';
import { askTransaction, type Transaction } from './transaction.js';
import type { Tracker } from './triggers/tracker.js';

/** Bounds what is sent in vain after a conflict, and how long other connections wait. */
const STATEMENTS_PER_TRIP = 1000;
/** Another order is looked for among this many. */
const ATTEMPTS_PER_TRIP = 5000;
const ROWS_IN_NOTICE = 100;

/** A write that has been carried out. */
export interface Done {
  readonly write: Write;
  /** The record's new key. Undefined for a delete, or if there is no telling. */
  readonly key: KeyValues | undefined;
}

/** What the earlier phases of an APPLY have found. */
export interface Prepared {
  readonly plan: Plan;
  readonly present: Settings;
  readonly around: Surroundings;
  readonly schedule: Schedule;
  readonly tracker: Tracker;
  readonly cascades: LossyCascades;
  /** Those whose old text is not what the session would print now. They are judged by the check alone. */
  readonly unguarded: ReadonlySet<Attribute>;
  /** The settings under which the server returns keys exactly. */
  readonly overrides: readonly Override[];
}

interface Outcome {
  readonly group: Group;
  readonly rowCount: number;
  readonly rows: readonly (readonly Stored[])[];
}

/** Runs the writes. Throws, which aborts the transaction, unless each changes exactly its one record. */
export function execute(backend: Backend, prepared: Prepared): Promise<{ done: Done[]; transaction: Transaction }> {
  return new Execution(backend, prepared).run();
}

class Execution {
  private readonly backend: Backend;
  private readonly prepared: Prepared;
  private readonly done: Done[] = [];
  /** How many writes run before the statement that is being made. An expression if only the server will know. */
  private earlier: number | string = 0;
  private readonly additions: Additions = {
    where: (write: Write): string =>
      this.prepared.tracker.where(write, unchangedRecord(write, this.prepared.unguarded), this.earlier),
    returning: (write: Write, packed: boolean): string => {
      const list = this.returned(write);
      if (!packed || list.length === 0) return list.join(', ');
      const texts = list.map((one) => `CASE WHEN pg_catalog.num_nulls(${one}) = 0 THEN pg_catalog.concat(${one}) END`);
      return `pg_catalog.json_build_array(${texts.join(', ')})::pg_catalog.text`;
    },
  };

  constructor(backend: Backend, prepared: Prepared) {
    this.backend = backend;
    this.prepared = prepared;
  }

  async run(): Promise<{ done: Done[]; transaction: Transaction }> {
    const { schedule, around, tracker, cascades, overrides } = this.prepared;
    const trying = around.plpgsql && (schedule.doubtful || schedule.groups.some((group) => this.mayBeHidden(group)));
    const batches = [...chunks(schedule.groups, trying ? ATTEMPTS_PER_TRIP : STATEMENTS_PER_TRIP)];
    let transaction: Reply<Transaction> | undefined;
    let found: Transaction | undefined;
    for (const batch of batches) {
      const trip = new Trip(this.backend);
      const started = batch === batches[0] ? cascades.start(trip) : undefined;
      if (batch === batches[0]) this.setConstraints(trip, 'DEFERRED');
      const outcomes = await this.add(trip, batch, trying, overrides);
      if (batch === batches.at(-1)) transaction = askTransaction(trip);
      const counted = tracker.count(trip);
      await trip.send();
      started?.();
      counted();
      found = transaction?.();
      await this.take(await outcomes());
      trip.release();
    }
    if (schedule.deferred) await ask(this.backend, (trip) => this.setConstraints(trip, 'IMMEDIATE'));
    return { done: this.done, transaction: found as Transaction };
  }

  private async add(
    trip: Trip,
    batch: readonly Group[],
    trying: boolean,
    overrides: readonly Override[],
  ): Promise<Reply<Promise<Outcome[]>>> {
    this.earlier = trying ? `${this.done.length} + ${WRITTEN_SO_FAR}` : this.done.length;
    const texts = await mapPaced(this.backend, batch, (group) => {
      const sql = groupStatement(group, this.additions, trying);
      if (typeof this.earlier === 'number') this.earlier += group.length;
      return sql;
    });
    return under(trip, overrides, () =>
      trying ? this.addAttempts(trip, batch, texts) : this.addAll(trip, batch, texts),
    );
  }

  private addAll(trip: Trip, batch: readonly Group[], texts: readonly string[]): Reply<Promise<Outcome[]>> {
    const replies = batch.map((group, index) => {
      const text = texts[index] ?? '';
      // Marked as the user's text, so that an error's position is kept and can be traced to a cell.
      return trip.add({ sql: Sql.fromUser(text) }, (error) =>
        blame(error, group[0] as Write, text, this.prepared.schedule.groups.length),
      );
    });
    return async () =>
      replies.map((reply, index) => {
        const group = batch[index] ?? [];
        const { rowCount, rows } = reply();
        const packed = group.length > 1 && partsOf(group).length > 1;
        return { group, rowCount, rows: packed ? rows.map(([json]): Stored[] => JSON.parse(json ?? '')) : rows };
      });
  }

  /** Takes the outcomes itself, since the statements that run after the attempts must know of them. */
  private addAttempts(trip: Trip, batch: readonly Group[], texts: readonly string[]): Reply<Promise<Outcome[]>> {
    const attempts = batch.map((group, index): Attempt => {
      const returns = partsOf(group).length > 1 || this.returned(group[0] as Write).length > 0;
      return {
        sql: texts[index] ?? '',
        size: group.length,
        returns,
        fallback: this.mayBeHidden(group) ? groupStatement(group) : undefined,
      };
    });
    const reply = attemptAll(trip, attempts);
    return async () => {
      const successes = reply();
      const outcomes = successes.map(({ index, ...result }): Outcome => ({ group: batch[index] ?? [], ...result }));
      const ran = new Set(outcomes.map(({ group }) => group));
      const failed = batch.filter((group) => !ran.has(group));
      await this.take(outcomes);
      // Run by themselves, they fail with the server's own error.
      await this.runInOrder(failed);
      const order = [...ran, ...failed];
      if (order.some((group, place) => group !== batch[place])) this.tellOrder(order);
      return [];
    };
  }

  private async runInOrder(groups: readonly Group[]): Promise<void> {
    if (groups.length === 0) return;
    const trip = new Trip(this.backend);
    const outcomes = await this.add(trip, groups, false, this.prepared.overrides);
    const counted = this.prepared.tracker.count(trip);
    await trip.send();
    counted();
    await this.take(await outcomes());
  }

  private tellOrder(groups: readonly Group[]): void {
    const rows = groups.slice(0, ROWS_IN_NOTICE).map(([write]) => write?.row);
    const more = groups.length > rows.length ? ', and so on' : '';
    this.backend.notice(
      `the statements failed in the order shown, and ran in this one: rows ${rows.join(', ')}${more}`,
    );
  }

  /** Outside a transaction block this works too, but would warn. A batch may have left its block unannounced. */
  private setConstraints(trip: Trip, mode: 'DEFERRED' | 'IMMEDIATE'): Reply<void> {
    const { schedule, present } = this.prepared;
    const quiet = { name: 'client_min_messages', current: present.client_min_messages, wanted: 'error' } as const;
    const overrides = this.backend.inTransaction && !this.backend.joinsBatch ? [] : [quiet];
    if (schedule.deferred)
      under(trip, overrides, () => trip.add({ sql: `SET CONSTRAINTS ${schedule.deferred} ${mode}` }));
    return () => {};
  }

  /** A rule that replaces a statement allows no RETURNING, and its row count is not that of the statement. */
  private isReplaced({ action }: Write): boolean {
    return this.prepared.around.rules.some((rule) => rule.instead && rule.action === action);
  }

  private get rowSecurity(): boolean {
    return this.prepared.around.reached.some(({ rowSecurity, cascade }) => rowSecurity && !cascade);
  }

  /** What a write returns: the key and, if the record is tracked, its version. */
  private returned(write: Write): string[] {
    const { action, source } = write;
    if (action === 'delete' || this.isReplaced(write)) return [];
    // A policy may let the role insert a row that it cannot read, and then RETURNING fails the statement.
    const version = this.prepared.tracker.returning(source);
    const needless = version.length === 0 || !this.prepared.around.plpgsql;
    if (action === 'insert' && this.rowSecurity && needless && this.givenKey(write)) return [];
    return [...source.key.attributes.map(({ sql }) => sql), ...version];
  }

  private mayBeHidden([write]: Group): boolean {
    return write?.action === 'insert' && this.rowSecurity && this.returned(write).length > 0;
  }

  /** The key that a record has after a write, if the write's own values settle that. */
  private givenKey(write: Write): KeyValues | undefined {
    const { action, source, assignments } = write;
    const { attributes, kind } = source.key;
    const isGiven = (part: Attribute): boolean =>
      assignments.has(part) ? assignments.get(part)?.value !== DEFAULT : action === 'update';
    const triggered = this.prepared.around.triggers.some(({ timing }) => timing !== 'after');
    const sure = action === 'update' || (kind !== 'given key' && !triggered);
    return sure && attributes.every(isGiven) ? newKey(write) : undefined;
  }

  private async take(outcomes: readonly Outcome[]): Promise<void> {
    const { tracker } = this.prepared;
    const missed: Write[] = [];
    await mapPaced(this.backend, outcomes, ({ group, rowCount, rows }) => {
      const [first] = group as [Write];
      if (rowCount > group.length && !this.isReplaced(first)) throw sharedKey(first);
      for (const [index, write] of group.entries()) {
        if (rowCount < group.length) missed.push(write);
        const returned = rows[index]?.length ? rows[index] : undefined;
        const width = write.source.key.attributes.length;
        const given = write.action === 'delete' || this.returned(write).length > 0 ? undefined : this.givenKey(write);
        const kept = write.key.length === width && write.key.every((part, at) => part === returned?.[at]);
        const key = returned ? (kept ? write.key : returned.slice(0, width)) : given;
        tracker.written(write, key, returned?.[width] ?? undefined);
        this.done.push({ write, key });
      }
      tracker.hits += this.isReplaced(first) ? group.length : rowCount;
    });
    if (missed.length > 0) await this.explain(missed);
  }

  /** Throws the reason why these statements found no row, unless each has had its effect all the same. */
  private async explain(missed: readonly Write[]): Promise<void> {
    const { backend } = this;
    const { plan, present, tracker } = this.prepared;
    const verdicts = await tracker.judge(backend, missed, (write) => this.isReplaced(write));
    for (const [index, write] of missed.entries()) {
      const verdict = verdicts[index];
      if (verdict === 'done') continue;
      if (verdict === 'displaced') throw displaced(write);
      if (verdict !== 'skipped') await ask(backend, (trip) => lockAndCheck(trip, plan, present, [write], () => false));
      const { table } = write.source;
      const triggered = this.prepared.around.triggers.some(({ timing }) => timing !== 'after');
      throw skipped(write, table.rowSecurity || (table.kind === 'v' && this.rowSecurity), triggered);
    }
  }
}
