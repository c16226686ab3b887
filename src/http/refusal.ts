import { RowError } from '../edit/draft/error.js';
import { PgError } from '../wire/error.js';
import type { Refusal } from './protocol.js';

/** An error of the edit or the database, as the page shows it. Any other is a fault of ours, and is thrown on. */
export function toRefusal(error: unknown): Refusal {
  if (!(error instanceof PgError)) throw error;
  const refusal = { code: error.code, message: error.message, detail: error.details.detail, hint: error.details.hint };
  return error instanceof RowError ? { ...refusal, row: error.row, column: error.column } : refusal;
}
