import { closestWord } from '../../sql/suggest.js';
import { PgError, SqlState } from '../../wire/error.js';

/** An error about one row of an edit, and perhaps one of its cells. */
export class RowError extends PgError {
  readonly row: number;
  /** An index into the edit's columns. */
  readonly column: number | undefined;

  constructor(cause: PgError, row: number, column?: number) {
    super(cause.code, cause.message, cause.details);
    this.row = row;
    this.column = column;
  }
}

const ROWS_LISTED = 10;

/** "row 2" or "rows 2, 5", for a message. */
export function listRows(numbers: readonly number[]): string {
  const more = numbers.length > ROWS_LISTED ? ` and ${numbers.length - ROWS_LISTED} more` : '';
  return `${numbers.length === 1 ? 'row' : 'rows'} ${numbers.slice(0, ROWS_LISTED).join(', ')}${more}`;
}

export function unknownColumn(name: string, known: readonly string[]): PgError {
  const closest = closestWord(name, known);
  const hint = closest ? `Did you mean "${closest}"?` : `The columns are: ${known.join(', ')}.`;
  return new PgError(SqlState.undefinedColumn, `the edit has no column "${name}"`, { hint });
}

export function notNow(message: string, hint: string): PgError {
  return new PgError(SqlState.notInPrerequisiteState, message, { hint });
}
