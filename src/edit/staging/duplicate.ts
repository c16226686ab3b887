import { type Attribute, userAttributes } from '../../catalog/tables.js';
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
import { readRecords } from '../records/read.js';
import { expectSameLocale } from './assignment.js';
import type { Scope } from './expression.js';
import type { Selection } from './selection.js';
import { type Assignments, forSelected, sortOut } from './update.js';

type Unshown = ReadonlyMap<Attribute, Stored>;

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

  const attributeOf = (column: number): Attribute | undefined => {
    const origin = plan.columns[column]?.origin;
    return origin?.source === target ? origin.attribute : undefined;
  };
  const assigned = [...assignments.keys()].map(attributeOf);
  const wanted = userAttributes(target.table).filter((one) => isCopied(target, one) && !assigned.includes(one));
  const copied = wanted.filter(({ granted }) => granted.select && granted.insert);
  const shown = copied.map((attribute) => [...plan.columns.keys()].filter((at) => attributeOf(at) === attribute));
  const hidden = copied.filter((_, index) => shown[index]?.length === 0);
  await expectSameLocale(
    backend,
    plan,
    copied.map(({ type }) => type),
  );
  const unshown = await readUnshown(
    backend,
    draft,
    target,
    originals.map(([number]) => number),
    hidden,
  );

  const numbers = await stageBatch(backend, draft, (batch) =>
    mapPaced(backend, originals, ([number, computed]) => {
      const cells = new Map<number, Value>([...fixed, ...computed]);
      for (const columns of shown) {
        // Of two columns that show one attribute, one may have something staged.
        const column = columns.find((at) => draft.changes.get(number)?.cells?.has(at)) ?? columns[0];
        if (column !== undefined) cells.set(column, draft.exactValue(number, column));
      }
      return batch.insert(cells, unshown.get(number));
    }),
  );
  const denied = wanted.filter((attribute) => !copied.includes(attribute)).map(({ sql }) => sql);
  if (denied.length > 0 && numbers.length > 0) {
    backend.notice(`the copies take defaults where this role may not read and insert: ${denied.join(', ')}`);
  }
  return numbers;
}

/** A key that has a default, such as a random UUID, is as good as a serial. */
function isCopied({ key }: Source, attribute: Attribute): boolean {
  const isKey = key.attributes.length === 1 && key.attributes[0] === attribute;
  return attribute.computed === null && attribute.default !== 'sequence' && !(isKey && attribute.default);
}

async function readUnshown(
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
  const found = await readRecords(backend, draft.plan, { source: target, keys, attributes });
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
