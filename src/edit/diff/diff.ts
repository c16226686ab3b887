import { storedTable } from '../../catalog/tables.js';
import type { Backend } from '../../sql/backend.js';
import { mapPaced, paced } from '../../sql/work.js';
import type { Draft } from '../draft/draft.js';
import type { Action } from '../draft/values.js';
import { type Write, WriteSet } from '../draft/writes.js';
import { askTooLarge, childOid } from '../records/originals.js';
import { ask } from '../records/trip.js';
import { consequences } from './consequences/consequences.js';
import { lostOnDelete, sideEffects } from './irreversible.js';
import { likelyOrder } from './order.js';
import { type Schedule, schedule } from './schedule.js';
import { type Group, groupStatement } from './statements.js';
import { askSurroundings, type Surroundings } from './surroundings.js';

export interface Statement {
  readonly row: number;
  /** That of its first write, or `constraints` for a SET CONSTRAINTS. */
  readonly action: Action | 'constraints';
  /** Ends with a semicolon. */
  readonly sql: string;
  /** One for each record that it writes. */
  readonly writes: readonly { readonly row: number; readonly action: Action }[];
}

/** What a write and its statement take in memory, and each of their cells beyond its text. */
const WRITE_BYTES = 500;
const CELL_BYTES = 100;

/** The writes of a draft, which are charged to the statement. */
export async function writesOf(backend: Backend, draft: Draft): Promise<WriteSet> {
  const set = new WriteSet(draft.plan, draft.snapshot);
  await mapPaced(backend, draft.inOrder(), ([number, change]) => {
    const { exact = [] } = draft.snapshot.get(number) ?? {};
    let bytes = WRITE_BYTES;
    const count = (value: unknown): void => {
      bytes += CELL_BYTES + (typeof value === 'string' ? 2 * value.length : 0);
    };
    if (change.action === 'delete') exact.forEach(count);
    if (change.action === 'insert') (change.restores?.unshown ?? change.unshown)?.forEach(count);
    change.cells?.forEach((value, column) => {
      count(value);
      count(exact[column]);
    });
    backend.memory.charge(bytes, 'making the statements', 'REVERT some rows, and APPLY them later.');
    set.add(number, change);
  });
  return set;
}

/** What DIFF gives. */
export interface Review {
  readonly statements: Statement[];
  /** What else they will do, and what UNDO could not take back after them. A sentence for each point. */
  readonly consequences: readonly string[];
}

export async function review(backend: Backend, draft: Draft): Promise<Review> {
  const set = await writesOf(backend, draft);
  const writes = await paced(backend, likelyOrder(set, draft));
  if (writes.length === 0) return { statements: [], consequences: [] };
  const { sentences, cascadesInto } = await consequences(backend, draft, writes);
  const around = await ask(backend, (trip) => askSurroundings(trip, draft.plan, writes));
  const scheduled = await scheduleOf(backend, set, writes, around);
  // There is no counting what follows from a row that a trigger or a rule has changed.
  const counted =
    around.triggers.every(({ timing }) => timing === 'after') &&
    around.rules.length === 0 &&
    draft.plan.sources.every(({ table }) => storedTable(table).kind !== 'v');
  const reached = around.reached.filter(({ oid }) => !counted || cascadesInto.has(oid));
  const caveats = await undoCaveats(backend, draft, writes, { ...around, reached });
  return { statements: await statementsOf(backend, scheduled), consequences: [...sentences, ...caveats] };
}

export async function scheduleOf(
  backend: Backend,
  set: WriteSet,
  writes: readonly Write[],
  around: Surroundings,
): Promise<Schedule> {
  const scheduled = await schedule(backend, writes, around);
  if (scheduled.reordered) await paced(backend, set.guardSharedKeys(scheduled.groups.flat()));
  set.close();
  return scheduled;
}

async function undoCaveats(
  backend: Backend,
  { plan }: Draft,
  writes: readonly Write[],
  around: Surroundings,
): Promise<string[]> {
  const deletes = writes.filter(({ action }) => action === 'delete');
  // Nearly every update sets off some trigger, and to say so each time would bury what matters.
  if (deletes.length === 0) return sideEffects({ ...around, triggers: [] });
  const tooLarge = around.plpgsql ? await ask(backend, (trip) => askTooLarge(trip, deletes)) : [];
  const closed = plan.target?.table.family.filter(({ reachable, readable }) => !reachable || !readable) ?? [];
  const inClosedChild = deletes.filter((write) => closed.some(({ oid }) => oid === childOid(write)));
  return [...lostOnDelete(plan, { tooLarge, inClosedChild }), ...sideEffects(around)];
}

export async function statementsOf(backend: Backend, { groups, deferred }: Schedule): Promise<Statement[]> {
  const statements = await mapPaced(backend, groups, (group): Statement => {
    const [{ row, action }] = group as [Write];
    return { row, action, writes: group, sql: textOf(group) };
  });
  if (!deferred) return statements;
  const setting = (mode: string, { row = 0 }: Partial<Statement> = {}): Statement => {
    return { row, action: 'constraints', sql: `SET CONSTRAINTS ${deferred} ${mode};`, writes: [] };
  };
  return [setting('DEFERRED', statements[0]), ...statements, setting('IMMEDIATE', statements.at(-1))];
}

export function textOf(group: Group): string {
  // Joining gives one flat string, where a template would keep all of its pieces.
  return [groupStatement(group), ';'].join('');
}
