import { PgError, SqlState } from '../wire/error.js';

export interface Limits {
  /** Rows in an edit. */
  readonly maxEditRows: number;
  /** Bytes in an edit, a tagged statement or a local answer. */
  readonly maxBytes: number;
}

const FLAGS: Readonly<Record<keyof Limits, string>> = { maxEditRows: '--max-edit-rows', maxBytes: '--max-bytes' };

/** `what` is the subject of the message, such as "the edit". `advice` is a way out besides raising the limit. */
export function limitExceeded(limits: Limits, limit: keyof Limits, what: string, advice?: string): PgError {
  const unit = limit === 'maxBytes' ? 'bytes' : 'rows';
  const raise = `The ${limit} setting (${FLAGS[limit]}) raises the limit.`;
  return new PgError(
    SqlState.programLimitExceeded,
    `${what} exceeds the limit of ${limits[limit]} ${unit} (${limit})`,
    {
      hint: advice ? `${advice} ${raise}` : raise,
    },
  );
}
