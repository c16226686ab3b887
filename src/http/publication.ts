import { randomBytes } from 'node:crypto';
import type { Edit, EndReason } from '../edit/edit.js';
import type { EditSlot } from '../edit/slot.js';
import type { Budget } from '../sql/budget.js';
import { nextTurn, type Pacer, paced } from '../sql/work.js';
import { PgError, SqlState } from '../wire/error.js';
import type { Summary } from './protocol.js';
import { RowLog } from './row-log.js';
import { summarise } from './summary.js';
import { UserConnection } from './user-connection.js';

/** Work on one revision of an edit is given up, since there is a newer one. */
export class Superseded extends PgError {
  constructor() {
    super(SqlState.notInPrerequisiteState, 'the edit has changed since the page showed it', { hint: 'Try again.' });
  }
}

/** One edit as the web sees it, from META EDIT until it ends. */
export class Publication {
  /** Whoever has it can write as the user, so it must reach nobody but their client. */
  readonly token = randomBytes(24).toString('base64url');
  readonly edit: Edit;
  readonly slot: EditSlot;
  readonly connection: UserConnection;
  readonly log: RowLog;
  ended: EndReason | undefined;
  readonly #budget: Budget;
  readonly #watchers = new Set<() => void>();
  #summary: { readonly revision: number; readonly made: Promise<Summary> } | undefined;
  #settledId: string;
  #settling: Promise<void> | undefined;

  constructor(slot: EditSlot, budget: Budget, onEnd: () => void) {
    const { edit } = slot;
    this.edit = edit;
    this.slot = slot;
    this.connection = new UserConnection(slot);
    this.log = new RowLog(edit, budget.open());
    this.#budget = budget;
    this.#settledId = edit.id;
    edit.subscribe((event) => {
      if (event.kind === 'end') {
        this.ended = event.reason;
        this.#release();
        onEnd();
      }
      this.#wake();
    });
    slot.watch(() => this.#wake());
  }

  /** Calls `watcher` when the edit may have changed or has ended. Returns the function that stops that. */
  watch(watcher: () => void): () => void {
    this.#watchers.add(watcher);
    return () => {
      this.#watchers.delete(watcher);
      this.#release();
    };
  }

  /** The command that applies the edit, while no connection holds it. */
  get applyWith(): string | undefined {
    const { connected, name, prefix } = this.slot;
    return connected || name === undefined ? undefined : `${prefix} APPLY`;
  }

  /** Paces work that reads the edit as it is now. Throws `Superseded` once that has changed. */
  pacer(): Pacer {
    const { revision } = this.edit;
    return {
      breathe: async () => {
        await nextTurn();
        if (this.edit.revision !== revision) throw new Superseded();
      },
    };
  }

  /** Reads the edit at one revision. If it has changed, whatever came of that is void, an error too. */
  async at<Result>(revision: number, read: () => Promise<Result>): Promise<Result> {
    const expectUnchanged = (): void => {
      if (this.edit.revision !== revision) throw new Superseded();
    };
    expectUnchanged();
    return read().finally(expectUnchanged);
  }

  /** Brings the log up to date too. All pages share the work. */
  summary(): Promise<Summary> {
    const { revision } = this.edit;
    if (this.#summary?.revision !== revision) this.#summary = { revision, made: this.#summarise() };
    return this.#summary.made;
  }

  /** Whether the rows may show an apply that was rolled back: by the user, or by a commit that failed. */
  get inDoubt(): boolean {
    return this.edit.uncommitted || this.edit.id !== this.#settledId;
  }

  /** Finds out whether an apply was committed. If the connection cannot say now, a later call will. */
  settle(): Promise<void> {
    this.#settling ??= this.#ask().finally(() => {
      this.#settling = undefined;
    });
    return this.#settling;
  }

  /** Waits for any `settle` to end. The user did not ask for it, so it must not get their change refused as busy. */
  async quiet(): Promise<void> {
    while (this.#settling) await this.#settling;
  }

  async #summarise(): Promise<Summary> {
    const { revision } = this.edit;
    const pacer = this.pacer();
    const memory = this.#budget.open();
    try {
      await pacer.breathe();
      await paced(pacer, this.log.catchUp());
      return await this.at(revision, () => summarise(this.edit, memory, pacer));
    } finally {
      memory.close();
    }
  }

  async #ask(): Promise<void> {
    try {
      await this.connection.command(async (backend) => {
        await this.edit.settle(backend);
        this.#settledId = this.edit.id;
      });
    } catch (error) {
      if (!(error instanceof PgError)) throw error;
    }
  }

  #wake(): void {
    for (const watcher of this.#watchers) watcher();
  }

  /** A page that is still reading is told of the last changes before the end. */
  #release(): void {
    if (this.#watchers.size > 0) return;
    this.#summary = undefined;
    if (this.ended) this.log.clear();
  }
}
