import { excerpt } from '../../sql/quote.js';
import { PgError, SqlState } from '../../wire/error.js';
import { assignedLiteral } from '../diff/statements.js';
import { RowError } from '../draft/error.js';
import type { Stored } from '../draft/values.js';
import type { Expected, Write } from '../draft/writes.js';
import type { Plan } from '../plan/plan.js';
import { ambiguousKey } from '../records/keys.js';

const WAY_OUT = 'Nothing was written. REFRESH reads the rows again and keeps what you staged.';

export function changed({ columns }: Plan, { value, row, column }: Expected, now: Stored): RowError {
  const values = `from ${excerpt(value)} to ${excerpt(now)}`;
  const message = `conflict in row ${row}: column "${columns[column ?? -1]?.name}" has changed ${values} since it was read`;
  return new RowError(new PgError(SqlState.serializationFailure, message, { hint: WAY_OUT }), row, column);
}

export function gone({ row, source }: Write): RowError {
  const details = source.key.version
    ? {
        detail: `${source.table.sql} has no key, so any change to a row makes it a different row.`,
        hint: 'Nothing was written. REFRESH drops this row and keeps the rest; a new EDIT shows it as it is now.',
      }
    : { detail: 'It was deleted, or its key was changed.', hint: WAY_OUT };
  const message = `conflict in row ${row}: it is gone from ${source.table.sql}`;
  return new RowError(new PgError(SqlState.serializationFailure, message, details), row);
}

/** For a record that the APPLY itself has changed, and that cannot be told from another since. */
export function displaced({ row, source: { table } }: Write): RowError {
  const message = `row ${row}: an earlier statement of this APPLY may have deleted it, or given its key to another row of ${table.sql}`;
  const detail = 'That statement set off a trigger, a rule or a cascade, which changed rows of that table.';
  const hint = `Nothing was written. REVERT ${row}, APPLY the rest, and stage it again.`;
  return new RowError(new PgError(SqlState.featureNotSupported, message, { detail, hint }), row);
}

/** For a key that was unique when the APPLY began. */
export function sharedKey({ source, row }: Write): RowError {
  const detail = 'Another row was given the same key in the meantime, and no shown column tells the two apart.';
  const hint = 'Nothing was written. Select more columns, or give one row a spare key and APPLY that first.';
  return new RowError(ambiguousKey(source, row).with({ detail, hint }), row);
}

/** For a statement that changed nothing, though nothing stood in its way that a SELECT can see. */
export function skipped({ action, row, source: { table } }: Write, rowSecurity: boolean, triggered: boolean): RowError {
  const [code, cause] = rowSecurity
    ? [SqlState.insufficientPrivilege, `${triggered ? 'a trigger or ' : ''}a row-level security policy`]
    : [SqlState.triggeredActionException, 'a trigger or a rule'];
  const message = `row ${row}: ${cause} on ${table.sql} kept the ${action.toUpperCase()} from taking effect`;
  return new RowError(new PgError(code, message, { hint: 'Nothing was written.' }), row);
}

/** For an INSTEAD OF trigger that did not keep to the row that it was given. */
export function strayed({ row, source: { table } }: Write, what: string): RowError {
  const message = `row ${row}: the INSTEAD OF trigger of ${table.sql} ${what}`;
  const hint = 'Nothing was written. Edit the table behind the view, or run the statements of DIFF yourself.';
  return new RowError(new PgError(SqlState.featureNotSupported, message, { hint }), row);
}

const EXCLUSION_VIOLATION = '23P01';

/** The server's error, with the row and if possible the cell that it is about. `among` is how many were to be written. */
export function blame(error: PgError, write: Write, statement: string, among: number): RowError {
  const { position, fields } = error.details;
  const rest = position === undefined ? '' : statement.slice(position);
  const assignments = [...write.assignments];
  const suspects = assignments.filter(
    ([attribute]) =>
      assignments.length === 1 || attribute.name === fields?.c || rest.startsWith(assignedLiteral(write, attribute)),
  );
  const cell = suspects.length === 1 ? suspects[0]?.[1] : undefined;
  const row = cell?.row ?? write.row;
  const hint = error.details.hint ?? adviceFor(error.code, among);
  return new RowError(error.with({ position: undefined, hint }, `row ${row}: ${error.message}`), row, cell?.column);
}

function adviceFor(code: string, among: number): string | undefined {
  if (code === SqlState.foreignKeyViolation) {
    return 'Nothing was written. Change or delete the rows that refer to a row along with it, and insert what is referred to.';
  }
  if (among === 1 || (code !== SqlState.uniqueViolation && code !== EXCLUSION_VIOLATION)) return undefined;
  return 'Nothing was written. If rows swap values, APPLY a spare value for one of them first, or make the constraint DEFERRABLE.';
}
