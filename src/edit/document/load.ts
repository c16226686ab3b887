import type { Backend } from '../../sql/backend.js';
import { mapPaced } from '../../sql/work.js';
import { PgError, SqlState } from '../../wire/error.js';
import { type Batch, stageBatch } from '../draft/batch.js';
import { type Change, DELETION } from '../draft/changes.js';
import type { Draft } from '../draft/draft.js';
import { RowError, unknownColumn } from '../draft/error.js';
import type { Row } from '../draft/snapshot.js';
import { DEFAULT, type Value } from '../draft/values.js';
import { ROW_NUMBER } from '../plan/columns.js';
import type { FormatName } from './format.js';
import { type Json, type JsonField, JsonReader } from './reader.js';
import { fromJson } from './values.js';

export interface LoadOptions {
  readonly format: FormatName;
  readonly append?: boolean | undefined;
}

/** Replaces what is staged with the changes that an edited document implies. */
export async function loadDocument(
  backend: Backend,
  draft: Draft,
  text: string,
  _options: LoadOptions,
): Promise<string[]> {
  const loader = new Loader(draft, text);
  await mapPaced(backend, loader.reader.items(), (json) => loader.add(json));
  await stageBatch(backend, draft, (batch) => loader.finish(backend, batch)).catch((error: unknown) => {
    throw loader.locate(error);
  });
  return [];
}

class Loader {
  readonly reader: JsonReader;
  private readonly draft: Draft;
  private readonly columnsByName: ReadonlyMap<string, number>;
  private readonly changes: Map<number, Change | undefined>;
  /** Where each row's object begins. */
  private readonly offsets = new Map<number, number>();
  private lastNumber: number;

  constructor(draft: Draft, text: string) {
    this.reader = new JsonReader(text);
    this.draft = draft;
    this.columnsByName = new Map(draft.plan.columns.map(({ name }, index) => [name, index]));
    this.changes = draft.cleared();
    this.lastNumber = draft.lastNumber;
  }

  add(json: Json): void {
    if (json.kind !== 'object') throw this.invalid(json.offset, 'each item of the document must be an object');
    const names = new Set<string>();
    for (const { name, offset } of json.fields) {
      if (names.has(name)) throw this.invalid(offset, `field "${name}" is given twice`);
      names.add(name);
    }
    const given = json.fields.find(({ name }) => name === ROW_NUMBER)?.value;
    const number = given && given.kind !== 'null' ? this.rowNumber(given) : ++this.lastNumber;
    this.offsets.set(number, json.offset);
    const fields = json.fields.filter(({ name }) => name !== ROW_NUMBER);
    const row = this.draft.snapshot.get(number);
    const change = row ? this.update(number, row, fields) : this.insertion(number, fields, json.offset);
    if (change) this.changes.set(number, change);
  }

  async finish(backend: Backend, batch: Batch): Promise<void> {
    for (const [number, row] of this.draft.snapshot.entries()) {
      if (this.offsets.has(number)) continue;
      // A missing object has no place of its own, so point at the one that follows it.
      this.at(this.offsets.get(number + 1) ?? 0, () => this.draft.checkDelete(number, row));
      this.changes.set(number, DELETION);
    }
    await mapPaced(backend, this.changes, ([number, change]) => batch.put(number, change));
  }

  locate(error: unknown): unknown {
    return error instanceof RowError ? this.reader.locate(error, this.offsets.get(error.row) ?? 0) : error;
  }

  private rowNumber(json: Json): number {
    const number = json.kind === 'number' ? Number(json.text) : Number.NaN;
    if (!Number.isInteger(number)) throw this.invalid(json.offset, `${ROW_NUMBER} must be a whole number`);
    const hint = `To add a row, leave out its ${ROW_NUMBER}.`;
    if (!this.draft.has(number)) throw this.invalid(json.offset, `the edit has no ${ROW_NUMBER} ${number}`, hint);
    if (this.offsets.has(number))
      throw this.invalid(json.offset, `${ROW_NUMBER} ${number} appears more than once`, hint);
    return number;
  }

  private update(number: number, row: Row, fields: readonly JsonField[]): Change | undefined {
    let cells: Map<number, Value> | undefined;
    for (const field of fields) {
      const column = this.column(field);
      const value = this.value(field, column);
      if (value === row.shown[column]) continue;
      this.at(field.value.offset, () => this.draft.checkCell(number, column, value));
      cells = (cells ?? new Map()).set(column, value);
    }
    return cells && { action: 'update', cells };
  }

  private insertion(number: number, fields: readonly JsonField[], offset: number): Change {
    const { draft } = this;
    this.at(offset, () => draft.checkInsert());
    const staged = draft.changes.get(number);
    const shown = staged && draft.values(number);
    const cells = new Map<number, Value>();
    const refused: JsonField[] = [];
    for (const field of fields) {
      const column = this.column(field);
      const value = this.value(field, column);
      if (!draft.refusal(undefined, column)) {
        this.at(field.value.offset, () => draft.checkCell(number, column, value));
        cells.set(column, value);
      } else if (value === shown?.[column]) {
        // UNDO stages what the user could not, such as the old value of an identity column.
        if (staged?.action === 'insert' && staged.cells.has(column)) cells.set(column, value);
      } else if (value !== null && value !== DEFAULT) {
        refused.push(field);
      }
    }
    if (refused[0]) throw this.reader.locate(this.readOnlyFields(refused), refused[0].offset);
    return { ...staged, action: 'insert', cells };
  }

  private readOnlyFields(fields: readonly JsonField[]): PgError {
    const refusals = fields.map((field) => this.draft.refusal(undefined, this.column(field)));
    const names = fields.map(({ name }) => `"${name}"`);
    return new PgError(
      refusals[0]?.code ?? SqlState.featureNotSupported,
      `drop ${names.length === 1 ? 'the read-only field' : 'the read-only fields'} ${names.join(', ')} from this new row`,
      { detail: names.map((name, index) => `${name}: ${refusals[index]?.reason}.`).join('\n') },
    );
  }

  private column({ name, offset }: JsonField): number {
    const column = this.columnsByName.get(name);
    if (column === undefined) throw this.reader.locate(unknownColumn(name, [...this.columnsByName.keys()]), offset);
    return column;
  }

  private value({ name, value: json }: JsonField, column: number): Value {
    const planned = this.draft.plan.columns[column];
    const value = planned && fromJson(planned.type, json);
    if (value !== undefined) return value;
    const message = `column "${name}" is of type ${planned?.declaredType}, and cannot take this JSON ${json.kind}`;
    throw this.invalid(json.offset, message, 'Write the value as a string.');
  }

  private at(offset: number, check: () => void): void {
    try {
      check();
    } catch (error) {
      throw error instanceof PgError ? this.reader.locate(error, offset) : error;
    }
  }

  private invalid(offset: number, message: string, hint?: string): PgError {
    return this.reader.locate(new PgError(SqlState.invalidTextRepresentation, message, { hint }), offset);
  }
}
