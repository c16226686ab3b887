import { each, type Work } from '../../sql/work.js';
import { PgError, SqlState } from '../../wire/error.js';
import type { Batch } from '../draft/batch.js';
import { deletionOf } from '../draft/changes.js';
import type { Draft } from '../draft/draft.js';
import { cellOf } from '../draft/snapshot.js';
import { DEFAULT, type Value } from '../draft/values.js';
import { ROW_NUMBER } from '../plan/columns.js';
import type { PlanColumn } from '../plan/plan.js';
import { at, DocumentError, invalid } from './error.js';
import type { Amounts } from './money.js';
import { canonical } from './numbers.js';

/** Something that a document has, and where it begins. */
export interface Placed {
  readonly offset: number;
}

export interface Field extends Placed {
  /** An index into the edit's columns. */
  readonly column: number;
}

/** A value that a cell has had, in the two forms of a row. */
export interface Former {
  readonly shown: Value;
  readonly exact: Value;
}

/** What a field means. `former` has what is staged on the cell, and then what the server holds, so far as there is any. */
export type Interpret<Content> = (field: Content, column: PlanColumn, former: readonly Former[]) => Value;

const TO_ADD = `To add a row, leave out its ${ROW_NUMBER}.`;
const NOTHING: readonly Former[] = [];

/** Turns the records of a document, in any format, into changes. */
export class Loader {
  readonly columns: readonly PlanColumn[];
  readonly amounts: Amounts;
  readonly append: boolean;
  private readonly draft: Draft;
  private readonly batch: Batch;
  /** Where each row's record begins. */
  private readonly offsets = new Map<number, number>();
  /** For some columns, a row that has each value. */
  private readonly holders = new Map<number, Map<string, number>>();
  /** Cells of new rows that repeat the serial key of another row. */
  private readonly repeatedKeys: { number: number; column: number; original: number }[] = [];
  private readonly notCopied = new Set<string>();

  constructor(draft: Draft, batch: Batch, amounts: Amounts, append: boolean) {
    this.columns = draft.plan.columns;
    this.amounts = amounts;
    this.append = append;
    this.draft = draft;
    this.batch = batch;
  }

  *start(): Work<void> {
    if (!this.append) yield* each(this.draft.changes.keys(), (number) => this.batch.revert(number));
  }

  /** Takes one record. `given` is its `_row`, if it has one. */
  add<Content extends Field>(
    offset: number,
    given: (Placed & { readonly text: string }) | undefined,
    fields: readonly Content[],
    interpret: Interpret<Content>,
  ): void {
    const { draft, amounts } = this;
    const number = given && !this.append ? this.rowNumber(given.text, given.offset) : this.batch.nextNumber();
    this.offsets.set(number, offset);
    const row = draft.snapshot.get(number);
    const staged = draft.changes.get(number);
    if (!row) at(offset, () => draft.checkInsert());
    const current = staged && draft.values(number);
    // A row that UNDO brings back is not new, so a column with no field keeps its value.
    let cells = new Map<number, Value>(staged?.action === 'insert' && staged.restores ? staged.cells : undefined);
    const refused: Field[] = [];
    for (const field of fields) {
      const { column } = field;
      const planned = this.columns[column] as PlanColumn;
      const held = row ? [{ shown: row.shown[column] ?? null, exact: row.exact[column] ?? null }] : NOTHING;
      const now = current?.[column];
      const isStaged = now !== undefined && now !== held[0]?.shown;
      const former: readonly Former[] = isStaged
        ? [{ shown: now, exact: draft.exactValue(number, column) }, ...held]
        : held;
      const { misses } = amounts;
      const value = interpret(field, planned, former);
      if (value === held[0]?.shown || amounts.misses > misses) continue;
      if (row || !planned.refusals.insert) {
        at(field.offset, () => draft.checkCell(number, column, value));
        cells.set(column, detached(value));
        if (!row && value !== now) this.noteKey(number, column, value);
      } else if (value === now) {
        // UNDO stages what the user could not, such as the old value of an identity column.
        if (staged?.cells?.has(column)) cells.set(column, value);
      } else if (this.holderOf(column, value)) this.notCopied.add(planned.name);
      else if (value !== null && value !== DEFAULT) refused.push(field);
    }
    if (refused[0]) throw new DocumentError(this.readOnlyFields(refused), refused[0].offset);
    // The order of a document's fields is not to show in the statements.
    if (cells.size > 1) cells = new Map([...cells].sort(([a], [b]) => a - b));
    if (!row) this.batch.put(number, { ...staged, action: 'insert', cells });
    else if (cells.size > 0 || staged?.unjoined) {
      this.batch.put(number, { action: 'update', cells, unjoined: staged?.unjoined });
    }
  }

  /** Stages it all, with the deletion of the rows that had no record. Returns what the user should know. */
  *finish(): Work<string[]> {
    const { draft, batch } = this;
    yield* each(this.append ? [] : draft.snapshot.entries(), ([number, row]) => {
      if (this.offsets.has(number)) return;
      // A missing record has no place of its own, so point at the one that follows it.
      at(this.offsetOf(number + 1), () => draft.checkDelete(number, row));
      batch.put(number, deletionOf(draft.plan, draft.changes.get(number)));
    });
    yield* each(this.repeatedKeys, ({ number, column, original }) => {
      const change = batch.get(original);
      if (change?.action === 'delete' || change?.cells.has(column)) return;
      batch.update(number, new Map([[column, DEFAULT]]));
      this.notCopied.add(this.columns[column]?.name ?? '');
    });
    yield* batch.commit();
    const names = [...this.notCopied].map((name) => `"${name}"`).join(', ');
    return names ? [`the new rows get their own ${names}, and not what was copied from other rows`] : [];
  }

  offsetOf(number: number): number {
    return this.offsets.get(number) ?? 0;
  }

  private rowNumber(text: string, offset: number): number {
    const number = /^\s*\d[\d.e+]*\s*$/i.test(text) ? Number(text) : Number.NaN;
    if (!Number.isInteger(number)) throw invalid(offset, `${ROW_NUMBER} must be a whole number`, TO_ADD);
    if (!this.draft.has(number)) throw invalid(offset, `the edit has no ${ROW_NUMBER} ${number}`, TO_ADD);
    if (this.offsets.has(number)) throw invalid(offset, `${ROW_NUMBER} ${number} appears more than once`, TO_ADD);
    return number;
  }

  /** Whether such a key can stay is known only at the end, when the other row may have given it up. */
  private noteKey(number: number, column: number, value: Value): void {
    const origin = this.columns[column]?.origin;
    if (origin?.attribute.default !== 'sequence') return;
    const { source, attribute } = origin;
    const unique = source.table.uniqueIndexes.some(({ numbers }) => numbers.every((one) => one === attribute.number));
    const original = unique ? this.holderOf(column, value) : undefined;
    if (original) this.repeatedKeys.push({ number, column, original });
  }

  /** A row that has this value, so that a new record with it may be a copy. */
  private holderOf(column: number, value: Value): number | undefined {
    if (typeof value !== 'string') return undefined;
    let holders = this.holders.get(column);
    if (!holders) {
      holders = new Map();
      for (const [number, row] of this.draft.snapshot.entries()) {
        holders.set(spelling(cellOf(row, column, 'shown') ?? ''), number);
      }
      this.holders.set(column, holders);
    }
    return holders.get(spelling(value));
  }

  private readOnlyFields(fields: readonly Field[]): PgError {
    const columns = fields.flatMap(({ column }) => this.columns[column] ?? []);
    const names = columns.map(({ name }) => `"${name}"`).join(', ');
    return new PgError(
      columns[0]?.refusals.insert?.code ?? SqlState.featureNotSupported,
      `drop the read-only ${columns.length === 1 ? 'field' : 'fields'} ${names} from this new row`,
      { detail: columns.map(({ name, refusals }) => `"${name}": ${refusals.insert?.reason}.`).join('\n') },
    );
  }
}

/** The same for 1.50 and 1.5. */
function spelling(text: string): string {
  return text.includes('.') ? (canonical(text) ?? text) : text;
}

/** A part of a string keeps all of it in memory, and the document is charged only while it is read. */
function detached(value: Value): Value {
  return typeof value === 'string' ? Buffer.from(value).toString() : value;
}
