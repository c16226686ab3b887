import { randomBytes } from 'node:crypto';
import type { Edit, EndReason } from '../edit/edit.js';
import type { EditHost } from '../edit/slot.js';
import { PgError } from '../wire/error.js';
import { RowLog } from './row-log.js';

/** One edit as the web sees it, from META EDIT until it ends. */
export class Publication {
  /** Whoever has it can write as the user, so it must reach nobody but their client. */
  readonly token = randomBytes(24).toString('base64url');
  readonly edit: Edit;
  readonly host: EditHost;
  readonly log: RowLog;
  /** Called when the edit may have changed or has ended. */
  readonly watchers = new Set<() => void>();
  ended: EndReason | undefined;
  #settledId: string;
  #settling: Promise<void> | undefined;

  constructor(edit: Edit, host: EditHost, onEnd: () => void) {
    this.edit = edit;
    this.host = host;
    this.log = new RowLog(edit);
    this.#settledId = edit.id;
    edit.subscribe((event) => {
      if (event.kind === 'end') {
        this.ended = event.reason;
        onEnd();
      }
      for (const watcher of this.watchers) watcher();
    });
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

  async #ask(): Promise<void> {
    try {
      await this.host.whenIdle(async (backend) => {
        await this.edit.settle(backend);
        this.#settledId = this.edit.id;
      });
    } catch (error) {
      if (!(error instanceof PgError)) throw error;
    }
  }
}
