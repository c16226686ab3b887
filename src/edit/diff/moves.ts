import { PgError, SqlState } from '../../wire/error.js';
import { RowError } from '../draft/error.js';
import type { Row, Snapshot } from '../draft/snapshot.js';
import { DEFAULT, type Stored } from '../draft/values.js';
import type { Write } from '../draft/writes.js';
import type { Cascade } from '../plan/cascades.js';
import type { Plan, Source } from '../plan/plan.js';

function setsOff({ action, source, assignments }: Write, { parent, referenced }: Cascade): boolean {
  return action === 'update' && source === parent && referenced.some(({ attribute }) => assignments.has(attribute));
}

/** Whether a write's cascade gives other records a new key. Any change gives a record a new address. */
export function movesRecords(write: Write, cascade: Cascade): boolean {
  if (!setsOff(write, cascade)) return false;
  return (
    cascade.child.key.version !== undefined || cascade.links.some(({ attribute }) => write.assignments.has(attribute))
  );
}

/** Tells the rows in which a cascade from these writes may have changed a cell. Undefined if there are none. */
export function reachOf(cascade: Cascade, writes: readonly Write[]): ((row: Row) => boolean) | undefined {
  const causes = writes.filter((write) => setsOff(write, cascade));
  if (causes.length === 0) return undefined;
  const changes = cascade.referenced.map(({ attribute, followers }) => ({
    followers,
    old: new Set(causes.flatMap(({ expected }) => expected.get(attribute)?.value ?? [])),
  }));
  return ({ exact }) =>
    changes.some(({ followers, old }) => followers.some((cell) => exact[cell] !== null && old.has(exact[cell] ?? '')));
}

interface Move {
  readonly cascade: Cascade;
  readonly write: Write;
  /** The write's place in the APPLY. */
  readonly step: number;
}

/**
 * The keys that the writes of one APPLY change by cascade. Another record may take over such a
 * key, so it must not be used again.
 */
export class Moves {
  /** For each cascade, by the old values of its links. */
  private readonly moves = new Map<Cascade, Map<string, Move>>();

  constructor({ cascades }: Plan, snapshot: Snapshot, writes: readonly Write[]) {
    for (const cascade of cascades.filter(({ links }) => links.length > 0)) {
      const moves = new Map<string, Move>();
      for (const [step, write] of writes.entries()) {
        if (!movesRecords(write, cascade)) continue;
        const old = cascade.links.map(({ cell }) => snapshot.get(write.row)?.exact[cell]).join('\0');
        if (!moves.has(old)) moves.set(old, { cascade, write, step });
      }
      this.moves.set(cascade, moves);
    }
  }

  /** Throws if a write would look for its record under a key that an earlier one has changed. */
  expectInPlace(writes: readonly Write[]): void {
    for (const [step, { action, source, key, row }] of writes.entries()) {
      const earlier = action !== 'insert' && this.of(source, key).find((move) => move.step < step);
      if (!earlier) continue;
      const message = `the update of row ${earlier.write.row} changes the key of row ${row} in ${source.table.sql} by cascade`;
      const hint = 'Nothing was written. REVERT one of the two changes, and stage it again after APPLY.';
      throw new RowError(new PgError(SqlState.featureNotSupported, message, { hint }), row);
    }
  }

  /** What has become of the key that a record had after `step`. Undefined if there is no telling. */
  follow(source: Source, key: readonly Stored[], step: number): Stored[] | undefined {
    const moved = [...key];
    for (const { cascade, write } of this.of(source, key).filter((move) => move.step > step)) {
      for (const { attribute, part } of cascade.links) {
        const value = write.assignments.get(attribute)?.value;
        if (!cascade.certain || value === DEFAULT) return undefined;
        if (value !== undefined) moved[part] = value;
      }
    }
    return moved;
  }

  private of(source: Source, key: readonly Stored[]): Move[] {
    return [...this.moves].flatMap(([{ child, links }, moves]) =>
      child === source ? (moves.get(links.map(({ part }) => key[part]).join('\0')) ?? []) : [],
    );
  }
}
