import type { Backend } from '../../sql/backend.js';
import { excerpt } from '../../sql/quote.js';
import { PgError, SqlState } from '../../wire/error.js';
import { keyConditions } from '../diff/statements.js';
import { RowError } from '../draft/error.js';
import type { Write } from '../draft/writes.js';
import type { Plan, Source } from '../plan/plan.js';
import { stillHolds } from '../records/conditions.js';

const WAY_OUT = 'Nothing was written. REFRESH reads the rows again and keeps what you staged.';

/** Asks the server whether each write's record is still as the user saw it, and throws for the first that is not. */
export async function expectNoConflict(backend: Backend, plan: Plan, writes: readonly Write[]): Promise<void> {
  const results = await backend.pipeline(writes.map((write) => ({ sql: probe(write), maxRows: 2 })));
  writes.forEach((write, index) => {
    const [found, rival] = results[index]?.rows ?? [];
    if (!found) throw gone(write);
    if (rival) throw ambiguousKey(write.source, write.row);
    [...write.expected.values()].forEach(({ value, row, column }, part) => {
      if (found[2 * part] === 't') return;
      const name = plan.columns[column ?? -1]?.name;
      const values = `from ${excerpt(value)} to ${excerpt(found[2 * part + 1] ?? null)}`;
      const message = `conflict in row ${row}: column "${name}" has changed ${values} since it was read`;
      throw new RowError(new PgError(SqlState.serializationFailure, message, { hint: WAY_OUT }), row, column);
    });
  });
}

function probe(write: Write): string {
  const list = [...write.expected].map(([attribute, { value }]) => `${stillHolds(attribute, value)}, ${attribute.sql}`);
  return `SELECT ${list.join(', ')} FROM ${write.source.table.sql} WHERE ${keyConditions(write).join(' AND ')}`;
}

export function gone({ row, source }: Write): RowError {
  const details = source.key.version
    ? {
        detail: `${source.table.sql} has no key, so any change to a row makes it a different row.`,
        hint: 'Nothing was written. REFRESH drops this row and keeps the rest; a new EDIT shows it as it is now.',
      }
    : {
        detail: 'It was deleted or its key was changed, perhaps by a cascade or a trigger in this same APPLY.',
        hint: `${WAY_OUT} If the row is still there after that, REVERT it.`,
      };
  const message = `conflict in row ${row}: it is gone from ${source.table.sql}`;
  return new RowError(new PgError(SqlState.serializationFailure, message, details), row);
}

export function displaced({ row, source: { table } }: Write): RowError {
  const message = `row ${row}: an earlier statement of this APPLY may have given its key to another row of ${table.sql}`;
  const detail = 'That statement set off a trigger, a rule or a cascade, which changed the row.';
  const hint = `Nothing was written. REVERT ${row}, APPLY the rest, and stage it again.`;
  return new RowError(new PgError(SqlState.featureNotSupported, message, { detail, hint }), row);
}

export function ambiguousKey({ table, key }: Source, row: number): RowError {
  const names = key.attributes.map(({ sql }) => sql).join(', ');
  const message = `the key (${names}) of row ${row} fits more than one row of ${table.sql}`;
  const remedy =
    key.kind === 'given key'
      ? 'Name columns that are unique together, with the option key (a, b).'
      : 'A deferred constraint or an inheritance child has let in a duplicate. Give each row a key of its own.';
  const hint = `Nothing was written. ${remedy}`;
  return new RowError(new PgError(SqlState.cardinalityViolation, message, { hint }), row);
}

/** For a key that was unique when the APPLY began. */
export function sharedKey({ source, row }: Write): RowError {
  const detail = 'Another row was given the same key in the meantime, and no shown column tells the two apart.';
  const hint = 'Nothing was written. Select more columns, or give one row a spare key and APPLY that first.';
  return new RowError(ambiguousKey(source, row).with({ detail, hint }), row);
}

/** For a statement that changed nothing, though nothing stood in its way that a SELECT can see. */
export function skipped({ action, row, source: { table } }: Write): RowError {
  const [code, cause] = table.rowSecurity
    ? [SqlState.insufficientPrivilege, 'a row-level security policy']
    : [SqlState.triggeredActionException, 'a trigger'];
  const message = `row ${row}: ${cause} on ${table.sql} kept the ${action.toUpperCase()} from taking effect`;
  return new RowError(new PgError(code, message, { hint: 'Nothing was written.' }), row);
}
