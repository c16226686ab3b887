import type { Attribute } from '../../catalog/tables.js';
import { type Backend, PipelineError, type Query } from '../../sql/backend.js';
import { Sql } from '../../sql/text.js';
import { mapPaced } from '../../sql/work.js';
import { PgError, SqlState } from '../../wire/error.js';
import { statementOf } from '../diff/statements.js';
import { RowError } from '../draft/error.js';
import type { Row, Snapshot } from '../draft/snapshot.js';
import type { Stored } from '../draft/values.js';
import type { Write } from '../draft/writes.js';
import { type Plan, typesOf } from '../plan/plan.js';
import { literal } from '../records/conditions.js';
import { expectNoNewColumn, readRecords } from '../records/read.js';
import { currentSettings, exactSettings, withSettings } from '../records/settings.js';
import { expectNoConflict, sharedKey, skipped } from './conflicts.js';
import { type ChildPart, readChildParts, restorable } from './restorable.js';
import { type Strays, Tracker } from './triggers/tracker.js';

/** Bounds what is sent in vain after a conflict, and how long other connections wait. */
const STATEMENTS_PER_TRIP = 1000;

/** A write that has been carried out. */
export interface Done {
  readonly write: Write;
  readonly sql: string;
  /** For a delete, all of `restorable`. Otherwise the record's new key. */
  readonly returned: readonly Stored[];
  readonly child?: ChildPart | undefined;
}

export interface Outcome {
  readonly done: readonly Done[];
  readonly strays: Strays;
}

/** Runs the writes. Throws, which aborts the transaction, unless each changes exactly its one record. */
export async function execute(
  backend: Backend,
  plan: Plan,
  snapshot: Snapshot,
  writes: readonly Write[],
): Promise<Outcome> {
  const deletes = writes.filter(({ action }) => action === 'delete');
  const deleting = deletes[0] ? restorable(deletes[0].source.table) : [];
  const types = [...typesOf(plan), ...deleting.map(({ type }) => type)];
  if (types.some(({ kind }) => kind === 'array')) await expectArrayNulls(backend);
  // RETURNING and the conflict checks need exact text. The other two settings would change how the user's values are read.
  const overrides = (await exactSettings(backend, types)).filter(
    ({ name }) => name === 'DateStyle' || name === 'extra_float_digits',
  );
  return withSettings(backend, overrides, async () => {
    const before = await lookFirst(backend, plan, writes, deleting);
    if (deletes[0]) await expectNoNewColumn(backend, deletes[0].source.table);
    const children = deletes[0] && (await readChildParts(backend, deletes[0].source, deletes));
    const tracker = await Tracker.start(backend, plan, snapshot, writes);
    const done: Done[] = [];
    for (const batch of batches(writes)) {
      for (const { write, sql, returned } of await runBatch(backend, plan, batch, deleting, tracker)) {
        // The earlier read is exact under all settings, but only RETURNING is sure to be up to date.
        const seen = write.action === 'delete' ? before.get(write) : undefined;
        const exact = returned.map((text, index) => (text === seen?.shown[index] ? (seen.exact[index] ?? null) : text));
        done.push({ write, sql, returned: exact, child: children?.get(write) });
      }
    }
    return { done, strays: await tracker.strays(backend) };
  });
}

async function expectArrayNulls(backend: Backend): Promise<void> {
  const [arrayNulls] = await currentSettings(backend, ['array_nulls']);
  if (arrayNulls === 'on') return;
  throw new PgError(SqlState.notInPrerequisiteState, 'cannot write arrays while array_nulls is off', {
    detail: 'The server would take a NULL element for the word "NULL".',
    hint: 'Use SET array_nulls = on.',
  });
}

/**
 * Reads the records before any is written. The statements guard themselves, but a row count cannot
 * prove that a key is unique, and a conflict must not hide behind the error of a later statement.
 */
async function lookFirst(
  backend: Backend,
  plan: Plan,
  writes: readonly Write[],
  deleting: readonly Attribute[],
): Promise<Map<Write, Row | undefined>> {
  const records = new Map<Write, Row | undefined>();
  for (const source of plan.sources) {
    const own = writes.filter((write) => write.source === source && write.action !== 'insert');
    if (own.length === 0 && !(source === plan.target && writes.some(({ action }) => action === 'insert'))) continue;
    const attributes = new Set(source === plan.target ? deleting : []);
    for (const { expected } of own) for (const attribute of expected.keys()) attributes.add(attribute);
    const read = [...attributes];
    const keys = own.map(({ key }) => key);
    const found = await readRecords(backend, source, keys, read);
    // Text also differs after a change of TimeZone, so only the server can convict these.
    const suspects: Write[] = [];
    await mapPaced(backend, own.entries(), ([index, write]) => {
      const [record, rival] = found[index] ?? [];
      if (write.action === 'delete') records.set(write, record);
      const differs = [...write.expected].some(
        ([attribute, { value }]) => record?.exact[read.indexOf(attribute)] !== value,
      );
      if (!record || rival || differs) suspects.push(write);
    });
    for (const batch of batches(suspects)) await expectNoConflict(backend, plan, batch);
  }
  return records;
}

/** A write's statement, or else the probe that goes before it. */
interface Step extends Query {
  readonly write: Write;
  readonly statement?: string;
}

async function runBatch(
  backend: Backend,
  plan: Plan,
  writes: readonly Write[],
  deleting: readonly Attribute[],
  tracker: Tracker,
): Promise<Done[]> {
  const steps = writes.flatMap((write): Step[] => {
    const columns = (write.action === 'delete' ? deleting : write.source.key.attributes).map(({ sql }) => sql);
    const returning = [...columns, ...tracker.returning(write)].join(', ');
    const statement = statementOf(write);
    // Marked as the user's text, so that an error's position is kept and can be traced to a cell.
    const step = { write, statement, sql: Sql.fromUser(`${statement}${returning && ` RETURNING ${returning}`}`) };
    const probe = tracker.probe(write);
    return probe ? [{ write, ...probe }, step] : [step];
  });
  const results = await backend.pipeline(steps).catch((error: unknown) => {
    const write = error instanceof PipelineError ? steps[error.queryIndex]?.write : undefined;
    throw error instanceof PipelineError && write ? blame(error, write) : error;
  });
  const done: Done[] = [];
  for (const [index, { write, statement }] of steps.entries()) {
    const { rows = [], rowCount = 0 } = results[index] ?? {};
    if (statement === undefined) {
      tracker.expectInPlace(write, rows);
      continue;
    }
    if (rowCount > 1) throw sharedKey(write);
    if (rowCount === 0 && write.action !== 'insert') await expectNoConflict(backend, plan, [write]);
    if (rowCount === 0) throw skipped(write);
    const [returned = []] = rows;
    tracker.written(write, returned, tracker.returning(write).length > 0 ? returned.pop() : undefined);
    done.push({ write, sql: statement, returned });
  }
  return done;
}

/** The server's error, with the row and if possible the cell that it is about. */
function blame(error: PgError, write: Write): RowError {
  const { position, fields } = error.details;
  const rest = position === undefined ? '' : statementOf(write).slice(position);
  const assignments = [...write.assignments];
  const suspects = assignments.filter(
    ([attribute, { value }]) =>
      assignments.length === 1 || attribute.name === fields?.c || rest.startsWith(literal(attribute, value)),
  );
  const cell = suspects.length === 1 ? suspects[0]?.[1] : undefined;
  const row = cell?.row ?? write.row;
  return new RowError(error.with({ position: undefined }, `row ${row}: ${error.message}`), row, cell?.column);
}

function* batches<Item>(items: readonly Item[]): Generator<Item[]> {
  for (let start = 0; start < items.length; start += STATEMENTS_PER_TRIP) {
    yield items.slice(start, start + STATEMENTS_PER_TRIP);
  }
}
