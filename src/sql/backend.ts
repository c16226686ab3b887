import type { Encoding } from '../wire/encoding.js';
import { PgError } from '../wire/error.js';
import { type Column, type Parameter, TypeOid } from '../wire/values.js';
import type { Account, Limits } from './budget.js';
import type { Sql } from './text.js';

export interface Description {
  readonly parameterTypes: readonly number[];
  /** Undefined for a statement that returns no rows. */
  readonly columns: readonly Column[] | undefined;
}

export interface Query {
  readonly sql: Sql | string;
  /** A string or null is sent as text of a type that the server infers. */
  readonly parameters?: readonly (Parameter | string | null)[];
  /** Stops after this many rows. */
  readonly maxRows?: number;
  /** Takes each row as it arrives, in place of `QueryResult.rows`. A string is what a `PackedRow` is made of. */
  readonly onRow?: (row: TextRow | string) => void;
}

export type TextRow = (string | null)[];

export interface QueryResult {
  readonly columns: readonly Column[];
  /** In the server's text form. More than `limits.maxBytes` of them is error 54000, and more than the budget 53200. */
  readonly rows: TextRow[];
  /** Rows returned or written. */
  readonly rowCount: number;
  /** What the rows were charged to `Backend.memory`. Refund it on dropping them, or on moving them to another account. */
  readonly memory: number;
}

/** The failure of one query in a pipeline. */
export class PipelineError extends PgError {
  readonly queryIndex: number;

  constructor(cause: PgError, queryIndex: number) {
    super(cause.code, cause.message, cause.details);
    this.queryIndex = queryIndex;
  }
}

/**
 * The user's own server connection, as a command sees it.
 *
 * All that one statement runs here is in one transaction: the user's if one is open, else an
 * implicit one that commits after the statement returns. If the statement throws, that
 * transaction is aborted, so commands need no BEGIN or ROLLBACK. An error from the server aborts
 * it too: the error can be reworded, but no query can follow it. Positions in errors point into
 * the user's text.
 */
export interface Backend {
  /** The major version, such as 14. */
  readonly serverVersion: number;
  readonly encoding: Encoding;
  readonly limits: Limits;
  /** What the running statement holds, the rows of its queries included. All is given back when it ends. */
  readonly memory: Account;
  /** Whether a transaction block is open. */
  readonly inTransaction: boolean;
  /** Whether earlier statements of the client's batch, which has had no Sync yet, share this statement's transaction. */
  readonly joinsBatch: boolean;
  /**
   * Goes up whenever the client may have changed a setting or defined a name, so that what was looked
   * up about the session can be kept until then.
   */
  readonly sessionChanges: number;
  /** Goes up whenever the server has run a statement, in which a function of the user's may have done the same. */
  readonly statementsRun: number;
  /** One of the settings that the server reports, such as `server_encoding`. Makes no trip. */
  setting(name: string): string | undefined;
  /** Parses and analyses a statement without running it. A type of 0 is left for the server to infer. */
  describe(statement: Sql | string, parameterTypes?: readonly number[]): Promise<Description>;
  run(query: Query): Promise<QueryResult>;
  /** Runs queries in order in one trip. Stops at the first failure, and throws a `PipelineError`. */
  pipeline(queries: readonly Query[]): Promise<QueryResult[]>;
  /** Sends the client a NOTICE. */
  notice(message: string, details?: { readonly detail?: string; readonly hint?: string }): void;
  /** Sends the client a WARNING. */
  warn(message: string, details?: { readonly detail?: string; readonly hint?: string }): void;
  /** Lets other connections run during long work in the proxy. Throws 57014 if the user has cancelled. */
  breathe(): Promise<void>;
}

/** A parameter's text form. Only the server knows every binary format, so it converts those. */
export async function parameterText(backend: Backend, parameter: Parameter): Promise<string | null> {
  if (parameter.bytes === null) return null;
  if (!parameter.binary || parameter.typeOid === TypeOid.text) return backend.encoding.decode(parameter.bytes);
  const { rows } = await backend.run({ sql: 'SELECT $1', parameters: [parameter] });
  return rows[0]?.[0] ?? null;
}
