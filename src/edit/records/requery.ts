import type { Settings } from '../../catalog/settings.js';
import type { Backend, Query } from '../../sql/backend.js';
import { mapPaced } from '../../sql/work.js';
import { listRows } from '../draft/error.js';
import { hasRecord, keyOf, type Row, recordId, type Snapshot } from '../draft/snapshot.js';
import type { Plan, Source } from '../plan/plan.js';
import { mapRow, selectResult } from './read.js';
import { type Fresh, NULLS, overlay } from './reread.js';
import { under } from './settings.js';
import { ask } from './trip.js';
import { unfilteredQuery } from './unfiltered.js';

/** Rows of the edit by number, each with the records that it had before the query was run again. */
export type Rows = Map<number, Row>;

/**
 * Runs the query again, for what no table's key can tell: the columns that it computes, and which records it joins
 * now. Returns the rows that have lost or changed a record by this, as they were before.
 */
export async function requery(
  backend: Backend,
  plan: Plan,
  present: Settings,
  snapshot: Snapshot,
  fresh: Fresh,
): Promise<Rows> {
  const computed = plan.columns.flatMap(({ origin }, index) => (origin ? [] : index));
  if (computed.length === 0 && plan.sources.length === 1) return new Map();
  const matcher = new Matcher(backend, plan, snapshot, fresh, computed);
  await matcher.start();
  const { open } = matcher;
  if (open.size === 0) return new Map();

  const { search_path: wanted } = plan.settings;
  const path =
    present.search_path === wanted ? [] : [{ name: 'search_path', current: present.search_path, wanted } as const];
  const run = (query: Query): Promise<Row[]> =>
    ask(backend, (trip) =>
      under(trip, path, () => selectResult(trip, plan, { ...present, search_path: wanted }, query)),
    );
  const { maxEditRows } = backend.limits;
  const whole = { sql: plan.query.text, parameters: plan.parameters, maxRows: maxEditRows };
  const result = plan.unfiltered ? [] : await run(whole);
  await matcher.match(result);
  // A row that has only left the WHERE or the LIMIT stays in the edit.
  const unfiltered = open.size > 0 && (await unfilteredQuery(backend, plan));
  const wider: Row[][] = [];
  for (const source of unfiltered ? plan.sources : []) {
    const rows: Row[] = [];
    await mapPaced(backend, open, ([number, row]) => matcher.anchorsOf(number, row).includes(source) && rows.push(row));
    if (!unfiltered || rows.length === 0) continue;
    wider.push(await run(unfiltered(source, rows)));
    await matcher.match(wider.at(-1) ?? []);
  }
  for (const rows of plan.sources.length > 1 ? [result, ...wider] : []) if (open.size > 0) await matcher.rejoin(rows);
  matcher.giveUp();
  return matcher.rejoined;
}

/** Pairs the rows of an edit with those of a new result. */
class Matcher {
  /** The rows that have no match yet. */
  readonly open: Rows = new Map();
  readonly rejoined: Rows = new Map();
  private readonly backend: Backend;
  private readonly plan: Plan;
  private readonly snapshot: Snapshot;
  private readonly fresh: Fresh;
  private readonly computed: readonly number[];
  /** The combinations of records that rows of the edit show. */
  private readonly shown = new Set<string>();

  constructor(backend: Backend, plan: Plan, snapshot: Snapshot, fresh: Fresh, computed: readonly number[]) {
    this.backend = backend;
    this.plan = plan;
    this.snapshot = snapshot;
    this.fresh = fresh;
    this.computed = computed;
  }

  async start(): Promise<void> {
    const { backend, snapshot, fresh } = this;
    await mapPaced(backend, fresh, ([number, row]) => void (row && this.open.set(number, row)));
    if (this.plan.sources.length === 1) return;
    await snapshot.index(backend);
    await mapPaced(backend, snapshot.entries(), ([number, row]) => {
      if (!fresh.has(number)) this.shown.add(this.combination(row));
    });
  }

  /** Settles the rows whose records the result still has together. */
  async match(result: readonly Row[]): Promise<void> {
    const { backend, computed, open } = this;
    const byCombination = await this.group(result, (row) => this.combination(row));
    await mapPaced(backend, open, ([number, row]) => {
      const combination = this.combination(row);
      const all = byCombination.get(combination);
      if (!all) return;
      // A set-returning function makes several rows of the same records, which only their values tell apart.
      const unchanged = ({ exact }: Row): boolean => computed.every((cell) => row.exact[cell] === exact[cell]);
      const match = all.length === 1 ? all[0] : all.find(unchanged);
      const values = match ? mapRow(match, (cells) => computed.map((cell) => cells[cell] ?? null)) : NULLS;
      this.fresh.set(number, overlay(row, computed, values));
      this.shown.add(combination);
      open.delete(number);
    });
  }

  /** The sources whose record makes a row the row that it is, when the others change. The likeliest comes first. */
  anchorsOf(number: number, row: Row): Source[] {
    const { snapshot, plan } = this;
    const old = snapshot.get(number);
    const held = plan.sources.filter((source) => hasRecord(source, row));
    if (!old || held.length < 2) return held;
    const preferring = (sources: Source[], test: (source: Source) => boolean): Source[] =>
      sources.some(test) ? sources.filter(test) : sources;
    const once = preferring(held, (source) => {
      const record = recordId(source, keyOf(source, old));
      const inSamePlace = (other: number): boolean => this.record(source, snapshot.get(other) ?? old) === record;
      return !snapshot.showing(record).some((other) => other !== number && inSamePlace(other));
    });
    const changed = preferring(once, ({ cells }) => [...cells.keys()].some((at) => old.exact[at] !== row.exact[at]));
    const refers = ({ table }: Source): number =>
      Number(table.foreignKeys.some((key) => held.some((other) => other.table.oid === key.table)));
    return changed.sort((a, b) => refers(b) - refers(a));
  }

  /** What the query does not vouch for is not shown, and so cannot be written. */
  giveUp(): void {
    const { backend, open, computed } = this;
    const parted: number[] = [];
    for (const [number, row] of open) {
      const [anchor] = this.anchorsOf(number, row);
      const others = this.plan.sources.filter((source) => source !== anchor && hasRecord(source, row));
      this.fresh.set(number, overlay(row, [...computed, ...others.flatMap(({ cells }) => [...cells.keys()])], NULLS));
      if (others.length === 0) continue;
      this.rejoined.set(number, row);
      parted.push(number);
    }
    if (open.size > 0 && computed.length > 0) {
      backend.notice(
        `the query no longer returns ${open.size} of these rows, so their computed columns are shown as NULL`,
      );
    }
    if (parted.length === 0) return;
    backend.notice(`the query no longer joins the tables of ${listRows(parted)}, so the joined cells are read-only`, {
      detail: "Such a row keeps one table's cells, and shows NULL for the others.",
      hint: 'REFRESH joins it again once the query does.',
    });
  }

  /** Gives a row the one new row of the result that has its anchor. */
  async rejoin(result: readonly Row[]): Promise<void> {
    const { backend, open, shown } = this;
    const byRecord = new Map<Source, Map<string, Row[]>>();
    const unshown: Row[] = [];
    await mapPaced(backend, result, (row) => shown.has(this.combination(row)) || unshown.push(row));
    for (const source of this.plan.sources) {
      byRecord.set(source, await this.group(unshown, (row) => this.record(source, row)));
    }
    await mapPaced(backend, open, ([number, row]) => {
      for (const anchor of this.anchorsOf(number, row)) {
        const [match, rival] = byRecord.get(anchor)?.get(this.record(anchor, row)) ?? [];
        if (!match || rival || shown.has(this.combination(match))) continue;
        shown.add(this.combination(match));
        // The anchor's cells stay as they were read, so that someone else's change to them is still a conflict.
        const cells = [...anchor.cells.keys()];
        const own = mapRow(row, (all) => cells.map((cell) => all[cell] ?? null));
        this.fresh.set(number, overlay(match, cells, own));
        this.rejoined.set(number, row);
        open.delete(number);
        return;
      }
    });
  }

  private async group(rows: readonly Row[], nameOf: (row: Row) => string): Promise<Map<string, Row[]>> {
    const groups = new Map<string, Row[]>();
    await mapPaced(this.backend, rows, (row) => {
      const name = nameOf(row);
      if (!groups.get(name)?.push(row)) groups.set(name, [row]);
    });
    return groups;
  }

  private record(source: Source, row: Row): string {
    return hasRecord(source, row) ? recordId(source, keyOf(source, row)) : '';
  }

  private combination(row: Row): string {
    return this.plan.sources.map((source) => this.record(source, row)).join('\0\0');
  }
}
