import type { Edits } from '../edit/edits.js';
import type { Backend, Description } from '../sql/backend.js';
import type { TokenCursor } from '../sql/cursor.js';
import type { Help } from '../sql/help.js';
import type { Sql } from '../sql/text.js';
import type { TraceAccess } from '../trace/traces.js';
import type { Column, Parameter, ResultRow } from '../wire/values.js';

/** What a command can reach of its connection. */
export interface Context {
  readonly backend: Backend;
  readonly edits: Edits;
  /** For the TRACE commands. It leaves the running statement out of the trace. */
  trace(): TraceAccess;
  /** The word that tags a statement, in upper case. */
  readonly tag: string;
  /** The proxy's part of META STATUS. */
  status(): readonly (readonly [name: string, value: string])[];
}

export interface Result {
  /** Undefined for a command that returns no rows. */
  readonly columns: readonly Column[] | undefined;
  /** Text and integer columns can be given as text, whichever format the client asks for. */
  readonly rows: readonly ResultRow[];
  /** The command tag. The default is `SELECT` and the row count. */
  readonly tag?: string;
}

/** A command that the proxy carries out. It may be prepared once and run many times. */
export interface Action {
  readonly kind: 'action';
  /** Changes nothing. `declaredTypes` are the client's, with 0 or no entry where it left one open. */
  describe(context: Context, declaredTypes: readonly number[]): Promise<Description>;
  run(context: Context, parameters: readonly Parameter[]): Promise<Result>;
  /** The SQL that it would send, for META EXPLAIN. */
  explain?(context: Context): Promise<string | null>;
}

/** A command that comes down to one SQL statement, whose replies go straight to the client. */
export interface Translation {
  readonly kind: 'translation';
  translate(context: Context, declaredTypes: readonly number[]): Promise<Sql>;
}

/** One line of the table of commands. */
export interface Command extends Help {
  /**
   * Reads all that follows the command's name, and throws 42601 if it is malformed. The result is
   * cached by text and shared between connections, so it must hold no state.
   */
  parse(input: TokenCursor): Action | Translation | Promise<Action | Translation>;
}
