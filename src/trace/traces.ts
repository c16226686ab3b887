import type { Budget } from '../sql/budget.js';
import { PgError, SqlState } from '../wire/error.js';
import { Trace } from './trace.js';

/** The trace of the caller's login role and database, as a command sees it. Each method throws 42501 without `--trace`. */
export interface TraceAccess {
  start(): void;
  /** Returns whether one was recording. */
  stop(): boolean;
  read(): Trace | undefined;
}

/** Shared by all connections of one login role to one database, so that each finds the trace with no look-up. */
export interface TraceSlot {
  trace: Trace | undefined;
}

interface Entry extends TraceSlot {
  connections: number;
  expiry: NodeJS.Timeout | undefined;
}

interface TraceSettings {
  readonly trace: boolean;
  /** Seconds that a trace lasts with no command for it. */
  readonly keepEdits: number;
}

/** One connection's tie to its trace. */
export interface TraceMembership extends TraceAccess {
  /** Undefined where tracing is not allowed. */
  readonly slot: TraceSlot | undefined;
  leave(): void;
}

/** The traces of one proxy. */
export class Traces {
  private readonly budget: Budget;
  private readonly settings: TraceSettings;
  private readonly entries = new Map<string, Entry>();

  constructor(budget: Budget, settings: TraceSettings) {
    this.budget = budget;
    this.settings = settings;
  }

  join({ user, database }: { readonly user: string; readonly database: string }): TraceMembership {
    if (!this.settings.trace) return FORBIDDEN;
    const key = `${database}\0${user}`;
    const entry = this.entries.get(key) ?? { trace: undefined, connections: 0, expiry: undefined };
    this.entries.set(key, entry);
    entry.connections++;
    const read = (): Trace | undefined => {
      entry.expiry?.refresh();
      return entry.trace;
    };
    return {
      slot: entry,
      read,
      start: (): void => {
        this.forget(key, entry);
        entry.trace = new Trace(this.budget.open());
        entry.expiry = setTimeout(() => this.forget(key, entry), this.settings.keepEdits * 1000).unref();
      },
      stop(): boolean {
        const trace = read();
        if (!trace?.recording) return false;
        trace.recording = false;
        return true;
      },
      leave: (): void => {
        if (--entry.connections === 0 && !entry.trace) this.entries.delete(key);
      },
    };
  }

  close(): void {
    for (const [key, entry] of this.entries) this.forget(key, entry);
  }

  private forget(key: string, entry: Entry): void {
    clearTimeout(entry.expiry);
    entry.trace?.forget();
    entry.trace = undefined;
    entry.expiry = undefined;
    if (entry.connections === 0) this.entries.delete(key);
  }
}

function refuse(): never {
  throw new PgError(SqlState.insufficientPrivilege, 'tracing is not allowed on this proxy', {
    hint: 'The trace setting (--trace) allows it. A role can then see the statements of all its connections.',
  });
}

const FORBIDDEN: TraceMembership = { slot: undefined, start: refuse, stop: refuse, read: refuse, leave: () => {} };
