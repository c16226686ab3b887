import { FromServer, HEADER_SIZE, TransactionStatus } from '../../wire/codes.js';
import { type Encoding, UTF8, wireEncoding } from '../../wire/encoding.js';
import { readParameterStatus } from '../../wire/server-messages.js';

/** The tags of statements that can change a setting, what a name stands for, or who may use it. */
const CHANGES_SESSION = /^(SET|RESET|DISCARD|CREATE|ALTER|DROP|IMPORT|GRANT|REVOKE|DO|CALL)\b/;

/** What the server has said about its side of the connection. */
export class ServerState {
  /** From the last ReadyForQuery, or a BEGIN since. */
  status: number = TransactionStatus.idle;
  /** Like `status`, but it also follows a ROLLBACK that no ReadyForQuery has reported yet. */
  aborted = false;
  /** The server reports settings only before ReadyForQuery, so after a SET in the same batch they may be out of date. */
  settingsStale = false;
  /** See `Backend.sessionChanges`. */
  changes = 0;
  /** See `Backend.statementsRun`. */
  statements = 0;
  /** The client has sent `set_config`. It may have been prepared, so any statement from then on counts as a SET. */
  setsQuietly = false;
  /** How often the server has reported a setting. */
  reports = 0;
  encoding: Encoding = UTF8;
  standardStrings = true;
  cancelKey: Buffer | undefined;
  private changedInTransaction = false;
  private ranInTransaction = false;
  private readonly settings = new Map<string, string>();

  setting(name: string): string | undefined {
    return this.settings.get(name);
  }

  set(name: string, value: string): void {
    this.settings.set(name, value);
    this.reports++;
    // From 18 on, this shows a change that a function has made too.
    if (name === 'search_path') this.changes++;
    if (name === 'standard_conforming_strings') this.standardStrings = value === 'on';
    if (name.endsWith('_encoding')) {
      this.encoding = wireEncoding(
        this.setting('client_encoding') ?? 'UTF8',
        this.setting('server_encoding') ?? 'UTF8',
      );
    }
  }

  /** Takes a ParameterStatus or BackendKeyData. */
  announced(message: Buffer): void {
    if (message[0] === FromServer.parameterStatus) this.set(...readParameterStatus(message));
    else this.cancelKey = Buffer.from(message.subarray(HEADER_SIZE));
  }

  ready(status: number): void {
    this.status = status;
    this.aborted = status === TransactionStatus.failed;
    this.settingsStale = false;
    if (status !== TransactionStatus.idle) return;
    // An implicit transaction ends without a tag, and takes settings back all the same.
    if (this.changedInTransaction) this.changes++;
    if (this.ranInTransaction) this.statements++;
    this.changedInTransaction = false;
    this.ranInTransaction = false;
  }

  /** Takes the tag of a statement of the client's that returns no count. */
  completed(tag: string): void {
    if (tag === 'ROLLBACK') this.aborted = false;
    if (tag === 'BEGIN' || tag === 'START TRANSACTION') this.status = TransactionStatus.open;
    if (CHANGES_SESSION.test(tag)) this.sessionChanged();
    if (tag !== 'COMMIT' && tag !== 'ROLLBACK') return;
    this.settingsStale = true;
    // The end of a transaction takes back SET LOCAL, and a rollback takes back the rest.
    if (this.changedInTransaction) this.changes++;
  }

  /** Notes that a statement has run, to its end or to a row limit. A hidden one can fire triggers too. */
  ran(hidden: boolean): void {
    this.statements++;
    if (hidden) return;
    this.ranInTransaction = true;
    if (this.setsQuietly) this.sessionChanged();
  }

  private sessionChanged(): void {
    this.changes++;
    this.settingsStale = true;
    this.changedInTransaction = true;
  }
}
