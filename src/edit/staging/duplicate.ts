import { type Attribute, storedAttribute, storedTable, type Table, userAttributes } from '../../catalog/tables.js';
import type { Backend } from '../../sql/backend.js';
import { mapPaced } from '../../sql/work.js';
import { PgError, SqlState } from '../../wire/error.js';
import { stageBatch } from '../draft/batch.js';
import type { Cells } from '../draft/changes.js';
import type { Draft } from '../draft/draft.js';
import { RowError } from '../draft/error.js';
import { hasRecord, keyOf } from '../draft/snapshot.js';
import type { Stored, Value } from '../draft/values.js';
import type { Source } from '../plan/plan.js';
import { missingRecord } from '../plan/refusals.js';
import { printsLess, restorable, wholeCast } from '../records/originals.js';
import { readRecords } from '../records/read.js';
import { expectSameLocale } from './assignment.js';
import type { Scope } from './expression.js';
import type { Selection } from './selection.js';
import { type Assignments, forSelected, sortOut } from './update.js';

type Unshown = Map<Attribute, Stored>;

/** Stages copies of rows, whose expressions see the originals. Returns the numbers of the copies. */
export async function stageCopies(
  backend: Backend,
  draft: Draft,
  selection: Selection,
  assignments: Assignments,
  scope: Scope,
): Promise<number[]> {
  draft.checkInsert();
  const { plan } = draft;
  const { target } = plan;
  if (!target) throw new Error('rows can be inserted, but there is no table for them');
  const { fixed, values } = sortOut(plan, assignments);
  const originals: [number, Cells][] = [];
  await forSelected(backend, draft, selection, values, scope, (number, computed) => {
    if (draft.isDeleted(number)) throw draft.deleted(number);
    draft.expectRoom(originals.push([number, computed]));
  });
  originals.sort(([a], [b]) => a - b);

  const { table } = target;
  // A view may show one stored attribute under several names, and takes a value for only one of them.
  const stored = (attribute: Attribute): Attribute => storedAttribute(table, attribute) ?? attribute;
  const storedAt = plan.columns.map(({ origin }) => (origin?.source === target ? stored(origin.attribute) : undefined));
  const assigned = [...assignments.keys()].map((column) => storedAt[column]);
  const isWanted = (one: Attribute): boolean => isCopied(target, one) && !assigned.includes(stored(one));
  const copied = restorable(table).filter(isWanted);
  const shown = copied.map((one) => ({
    attribute: one,
    columns: [...storedAt.keys()].filter((column) => storedAt[column] === stored(one)),
  }));
  await expectSameLocale(
    backend,
    plan,
    copied.map(({ type }) => type),
  );
  const unheld = await readUnheld(
    backend,
    draft,
    target,
    originals.map(([number]) => number),
    shown.flatMap(({ attribute, columns }) => (columns.length === 0 || printsLess(attribute) ? attribute : [])),
  );

  const numbers = await stageBatch(backend, draft, (batch) =>
    mapPaced(backend, originals, ([number, computed]) => {
      const cells = new Map<number, Value>([...fixed, ...computed]);
      const unshown = unheld.get(number);
      for (const { attribute, columns } of shown) {
        // Of two columns that show one attribute, one may have something staged.
        const staged = columns.find((at) => draft.changes.get(number)?.cells?.has(at));
        const column = staged ?? columns[0];
        if (column === undefined) continue;
        const whole = staged === undefined ? unshown?.get(attribute) : undefined;
        cells.set(column, whole === undefined ? draft.exactValue(number, column) : whole);
        unshown?.delete(attribute);
      }
      return batch.insert(cells, unshown);
    }),
  );
  if (numbers.length === 0) return numbers;
  const kept = new Set(copied.map(stored));
  const denied = userAttributes(table).filter((one) => isWanted(one) && !kept.has(stored(one)));
  noteDefaults(backend, 'this role may not read and insert', denied);
  noteDefaults(backend, `view ${table.sql} does not show the column`, behindView(table));
  return numbers;
}

function noteDefaults(backend: Backend, reason: string, attributes: readonly Attribute[]): void {
  const names = attributes.map(({ sql }) => sql).join(', ');
  if (names !== '') backend.notice(`the copies take defaults where ${reason}: ${names}`);
}

/** What a copy would have of its original, but cannot be given through a view. */
function behindView(table: Table): Attribute[] {
  const shown = new Set(userAttributes(table).map((attribute) => storedAttribute(table, attribute)));
  return userAttributes(storedTable(table)).filter((one) => !isServerMade(one) && !shown.has(one));
}

function isServerMade(attribute: Attribute): boolean {
  return attribute.computed !== null || attribute.default === 'sequence';
}

/** A key that has a default, such as a random UUID, is as good as a serial. */
function isCopied({ key }: Source, attribute: Attribute): boolean {
  const isKey = key.attributes.length === 1 && key.attributes[0] === attribute;
  return !isServerMade(attribute) && !(isKey && attribute.default);
}

/** Reads what the edit does not hold of some rows, or not whole. */
async function readUnheld(
  backend: Backend,
  draft: Draft,
  target: Source,
  numbers: readonly number[],
  attributes: readonly Attribute[],
): Promise<Map<number, Unshown>> {
  const unshown = new Map<number, Unshown>();
  const stored: { number: number; key: Stored[] }[] = [];
  await mapPaced(backend, numbers, (number) => {
    const row = draft.snapshot.get(number);
    const change = draft.changes.get(number);
    if (row && !hasRecord(target, row)) throw cannotCopy(number, missingRecord(target));
    if (row) stored.push({ number, key: keyOf(target, row) });
    const held = change?.action === 'insert' ? (change.restores?.unshown ?? change.unshown) : undefined;
    if (held) unshown.set(number, new Map([...held].filter(([attribute]) => attributes.includes(attribute))));
  });
  if (attributes.length === 0 || stored.length === 0) return unshown;

  const keys = stored.map(({ key }) => key);
  const whole = attributes.map((attribute) => ({ ...attribute, sql: attribute.sql + wholeCast(attribute) }));
  const found = await readRecords(backend, draft.plan, { source: target, keys, attributes: whole });
  await mapPaced(backend, stored.entries(), ([index, { number }]) => {
    const record = found[index];
    if (!record) throw cannotCopy(number, { code: SqlState.serializationFailure, reason: 'it is gone' });
    if (record.ambiguous)
      throw cannotCopy(number, { code: SqlState.cardinalityViolation, reason: 'its key fits several rows' });
    unshown.set(number, new Map(attributes.map((attribute, at) => [attribute, record.exact[at] ?? null])));
  });
  return unshown;
}

function cannotCopy(number: number, { code, reason }: { code: string; reason: string }): RowError {
  return new RowError(new PgError(code, `cannot duplicate row ${number}: ${reason}`), number);
}
