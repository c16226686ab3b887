import type { Attribute, Table } from '../../catalog/tables.js';
import { each, type Work } from '../../sql/work.js';
import { PgError, SqlState } from '../../wire/error.js';
import { keyParts } from '../plan/keys.js';
import type { Plan, Source } from '../plan/plan.js';
import type { Cells, Change } from './changes.js';
import { RowError } from './error.js';
import { SmallMap } from './small-map.js';
import { keyOf, type Row, recordId, type Snapshot } from './snapshot.js';
import type { Action, Stored, Value } from './values.js';

/** A value, and the cell of the result where it stands. */
export interface Placed<Content> {
  readonly value: Content;
  readonly row: number;
  /** Undefined for an attribute that the result does not show. */
  readonly column: number | undefined;
}

/** What a cell held, exactly and as the user saw it. */
export interface Expected extends Placed<Stored> {
  readonly shown?: Stored;
}

/** All that is staged for one record: one statement. */
export interface Write {
  readonly action: Action;
  /** The first row that asks for it. */
  readonly row: number;
  readonly source: Source;
  /** For an insert that goes elsewhere than to the source's table. */
  into?: Table;
  /** The other rows of a join that bring back the same deleted record. */
  others?: number[];
  /** Whether its values are to be spelled in ASCII. */
  ascii?: boolean;
  /** Empty for an insert. */
  readonly key: readonly Stored[];
  readonly assignments: ReadonlyMap<Attribute, Placed<Value>>;
  /** What the record must still hold. */
  readonly expected: ReadonlyMap<Attribute, Expected>;
}

interface OpenWrite extends Write {
  readonly assignments: SmallMap<Attribute, Placed<Value>>;
  readonly expected: SmallMap<Attribute, Expected>;
}

/** Turns changes to rows of the result into writes to records, and refuses two that contradict each other. */
export class WriteSet {
  private readonly plan: Plan;
  private readonly snapshot: Snapshot;
  /** The row that holds a write's record, where that is not the snapshot's. */
  private readonly heldBy = new Map<Write, Row>();
  private readonly writes = new Map<string | number, OpenWrite>();

  constructor(plan: Plan, snapshot: Snapshot) {
    this.plan = plan;
    this.snapshot = snapshot;
  }

  add(number: number, change: Change): void {
    const { target } = this.plan;
    const row = this.snapshot.get(number);
    const restored = change.action === 'insert' && this.plan.repeats ? change.restores?.row : undefined;
    const whole =
      target && change.action !== 'update' ? this.writeTo(target, change.action, number, row, restored) : undefined;
    if (whole && restored && whole.row !== number && !whole.others?.push(number)) whole.others = [number];
    if (change.cells) this.assign(number, row, change.cells, row ? undefined : whole);
    if (change.unjoined) this.assign(number, change.unjoined.row, change.unjoined.cells);
    if (!whole || change.action !== 'insert') return;
    if (change.restores) Object.assign(whole, { into: change.restores.table, ascii: change.restores.ascii });
    for (const [attribute, value] of change.restores?.unshown ?? change.unshown ?? []) {
      whole.assignments.set(attribute, { value, row: number, column: undefined });
    }
  }

  /** In the order in which they were added. */
  all(): Write[] {
    return [...this.writes.values()];
  }

  /** Lets go of what it needs only for adding and guarding. */
  close(): void {
    this.writes.clear();
  }

  /** A deferred constraint lets rows swap keys, and then only their other cells tell them apart. */
  *guardSharedKeys(ordered: Iterable<Write>): Work<void> {
    const taken = new Map<Write | undefined, OpenWrite | undefined>();
    yield* each(ordered, (write) => {
      const sharing = taken.get(write);
      if (sharing) this.expectAllShown(sharing);
      if (write.action !== 'update' || !changesKey(write)) return;
      const holder = this.writes.get(recordId(write.source, newKey(write)));
      taken.set(holder, holder);
    });
  }

  private assign(number: number, row: Row | undefined, cells: Cells, insert?: OpenWrite): void {
    for (const [column, value] of cells) {
      const origin = this.plan.columns[column]?.origin;
      if (!origin) throw new Error(`column ${column} was staged, but has no origin`);
      const write = insert ?? this.writeTo(origin.source, 'update', number, row);
      const rival = write.assignments.get(origin.attribute);
      if (rival && rival.value !== value) throw this.clash(rival, number, column);
      write.assignments.set(origin.attribute, rival ?? { value, row: number, column });
      if (row) write.expected.set(origin.attribute, expectation(row, number, column));
    }
  }

  private expectAllShown(write: OpenWrite): void {
    const { source, row, expected } = write;
    const held = this.heldBy.get(write) ?? this.snapshot.get(row);
    for (const [column, attribute] of source.cells) {
      // What a view computes may differ each time that it is read.
      if (column >= this.plan.columns.length || attribute.computed === 'view') continue;
      if (held) expected.set(attribute, expectation(held, row, column));
    }
  }

  private writeTo(source: Source, action: Action, number: number, row: Row | undefined, restored?: Row): OpenWrite {
    const key = row ? keyOf(source, row) : [];
    const newId = restored ? `again ${recordId(source, keyOf(source, restored))}` : number;
    const id = row ? recordId(source, key) : newId;
    const known = this.writes.get(id);
    if (known && known.action !== action) {
      const message = `rows ${known.row} and ${number} show the same row of ${source.table.sql}, which cannot be both updated and deleted`;
      throw contradiction(message, number);
    }
    if (known) return known;
    const write: OpenWrite = {
      action,
      row: number,
      source,
      key,
      assignments: new SmallMap(),
      expected: new SmallMap(),
    };
    if (row && row !== this.snapshot.get(number)) this.heldBy.set(write, row);
    // VACUUM FULL gives an address to another row, so an address is trusted only along with all that was seen there.
    if (row && (action === 'delete' || source.key.version)) this.expectAllShown(write);
    this.writes.set(id, write);
    return write;
  }

  private clash(rival: Placed<Value>, row: number, column: number): RowError {
    const name = (index: number | undefined): string => `"${this.plan.columns[index ?? -1]?.name}"`;
    const cells =
      rival.row === row
        ? `columns ${name(rival.column)} and ${name(column)} of row ${row}`
        : `rows ${Math.min(rival.row, row)} and ${Math.max(rival.row, row)}`;
    const attribute = this.plan.columns[column]?.origin?.attribute.name;
    return contradiction(`${cells} give different values to the same cell of column "${attribute}"`, row, column);
  }
}

export function changesKey({ source, assignments }: Write): boolean {
  return source.key.attributes.some((part) => assignments.has(part));
}

/** The key that a write gives its record, as far as its own values tell. */
export function newKey({ source, key, assignments }: Write): Stored[] {
  return keyParts(source.key).map((attribute, part) => {
    const value = assignments.get(attribute)?.value;
    return typeof value === 'string' ? value : (key[part] ?? null);
  });
}

function expectation({ exact, shown }: Row, row: number, column: number): Expected {
  return { value: exact[column] ?? null, shown: shown[column] ?? null, row, column };
}

function contradiction(message: string, row: number, column?: number): RowError {
  const hint = 'The result shows one row of a table more than once. Change it in one place, or alike in all.';
  return new RowError(new PgError(SqlState.cardinalityViolation, message, { hint }), row, column);
}
