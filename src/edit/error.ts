import { PgError } from '../wire/error.js';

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
