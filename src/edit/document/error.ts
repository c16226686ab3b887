import { countCharacters } from '../../sql/text.js';
import { PgError, SqlState } from '../../wire/error.js';

/** An error at an index into the document. */
export class DocumentError extends PgError {
  readonly offset: number;

  constructor(cause: PgError, offset: number) {
    super(cause.code, cause.message, cause.details);
    this.offset = offset;
  }

  /** The same error, saying where in the text it lies. */
  locate(text: string): PgError {
    const lineEnd = /\r\n?|\n/g;
    let [line, start] = [1, 0];
    while (lineEnd.test(text) && lineEnd.lastIndex <= this.offset) [line, start] = [line + 1, lineEnd.lastIndex];
    const column = countCharacters(text.slice(start, this.offset)) + 1;
    return this.with({}, `line ${line}, column ${column}: ${this.message}`);
  }
}

export function invalid(offset: number, message: string, hint?: string): DocumentError {
  return new DocumentError(new PgError(SqlState.invalidTextRepresentation, message, { hint }), offset);
}

/** Gives any error of `check` a place. */
export function at<Result>(offset: number, check: () => Result): Result {
  try {
    return check();
  } catch (error) {
    throw error instanceof PgError && !(error instanceof DocumentError) ? new DocumentError(error, offset) : error;
  }
}
